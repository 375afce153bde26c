# docker compose run --rm train                    on GPUs; train-cpu needs none
# docker compose run --rm train train --data /data/my-sources --out models/code2seq
# docker compose up serve                          serves models/code2seq, or models/$MODEL
x-training: &training
  build: {context: ., target: training}
  image: code2seq
  command: [train, --data, java-debian, --max_minutes, "30", --out, models/code2seq]
  profiles: [training]
  volumes:
    - data:/data
    - ./models:/app/models

services:
  train:
    <<: *training
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: all, capabilities: [gpu]}]
  train-cpu: *training
  serve:
    build: {context: ., target: serving}
    image: code2seq-serving
    ports: ["127.0.0.1:8500:8500", "127.0.0.1:8501:8501"]
    volumes: ["./models/${MODEL:-code2seq}:/models/code2seq:ro"]

volumes:
  data:
