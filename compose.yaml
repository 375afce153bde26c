# docker compose run --rm train                    on GPUs; train-cpu needs none
# docker compose run --rm train train --data /data/my-sources --out models/code2seq
# docker compose up serve                          serves models/code2seq, or models/$MODEL
# TENSORFLOW=newest docker compose build train     for a newer GPU
x-training: &training
  build:
    context: .
    target: training
    args: {TENSORFLOW: "${TENSORFLOW:-default}"}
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
    # TF Serving's image is for amd64 only. An Arm machine can only emulate it, which may fail.
    platform: linux/amd64
    build: {context: ., target: serving}
    image: code2seq-serving
    ports: ["127.0.0.1:8500:8500", "127.0.0.1:8501:8501"]
    volumes: ["./models/${MODEL:-code2seq}:/models/code2seq:ro"]

volumes:
  data:
