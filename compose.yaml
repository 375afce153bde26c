# docker compose run --rm train                    on GPUs; train-cpu needs none
# docker compose run --rm train train --data /data/my-sources --out models/code2seq
# docker compose up serve                          source on port 8000, path contexts on 8500 and 8501
# docker compose up serve-gpu                      the same, with TF Serving on a GPU
#
# MODEL=NAME             serves models/NAME, and not models/code2seq or else the bundled model
# OWNER=$(id -u)         if models/ belongs to another user than 1000
# TENSORFLOW=newest      builds `train` for a newer GPU
x-training: &training
  build:
    context: .
    target: training
    args: {TENSORFLOW: "${TENSORFLOW:-default}"}
  image: code2seq
  command: [train, --data, java-debian, --max_minutes, "30", --out, models/code2seq]
  profiles: [training]
  user: "${OWNER:-1000}"
  shm_size: 2gb  # NCCL joins GPUs through shared memory, of which Docker gives only 64 MB
  stop_grace_period: 2m  # for the last checkpoint
  volumes:
    - data:/data
    - ./models:/app/models

x-api: &api
  build: {context: ., target: api}
  image: code2seq-api
  environment: {no_proxy: "serving,serving-gpu"}  # Docker hands a configured proxy to every container
  ports: ["127.0.0.1:8000:8000"]

x-serving: &serving
  # TF Serving's image is for amd64 only. An Arm machine can only emulate it, which may fail.
  platform: linux/amd64
  user: "${OWNER:-1000}"
  environment:
    MODEL: "${MODEL:-}"
    NVIDIA_TF32_OVERRIDE: "0"  # or a newer GPU rounds, and answers otherwise than a CPU
  ports: ["127.0.0.1:8500:8500", "127.0.0.1:8501:8501"]
  # All of models/, as Docker would create a model's missing folder, empty and owned by root.
  volumes: ["./models:/app/models:ro"]

services:
  train:
    <<: *training
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: all, capabilities: [gpu]}]
  train-cpu: *training

  serve:
    <<: *api
    command: [--server, "http://serving:8501"]
    depends_on: [serving]
  serving:
    <<: *serving
    build: {context: ., target: serving}
    image: code2seq-serving

  serve-gpu:
    <<: *api
    command: [--server, "http://serving-gpu:8501"]
    depends_on: [serving-gpu]
    profiles: [gpu]
  serving-gpu:
    <<: *serving
    build:
      context: .
      target: serving
      args: {SERVING: "tensorflow/serving:2.20.0-gpu"}
    image: code2seq-serving-gpu
    profiles: [gpu]
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]

volumes:
  data:
