# docker build -t code2seq .                           trains and predicts, on GPUs or else the CPU
# docker build -t code2seq-serving --target serving .  serves a model with TF Serving
# Add --build-arg TENSORFLOW=newest for a newer GPU. On Arm, training uses the CPU, and Serving
# has no image but the one for amd64.
ARG TENSORFLOW=default
ARG BASE=base-${TENSORFLOW}
ARG SERVING=tensorflow/serving:2.20.0

# The Python decides the TensorFlow, as requirements.txt says. These have Python 3.11 and 3.13.
FROM debian:12.11-slim AS base-default
FROM debian:13.1-slim AS base-newest

FROM ${SERVING} AS serving
COPY models/models.config models/batching.config /config/
# The bundled model, until a model's folder is mounted over it.
COPY code2seq_tf/bundled/names /models/code2seq
USER 1000:1000
ENTRYPOINT ["tensorflow_model_server", "--port=8500", "--rest_api_port=8501", \
    "--model_config_file=/config/models.config", \
    "--enable_batching", "--batching_parameters_file=/config/batching.config"]

FROM ${BASE} AS training
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/venv
# CUDA comes from NVIDIA's wheels. The container toolkit adds the host's driver.
ENV PATH=/opt/venv/bin:$PATH \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    CUDA_CACHE_PATH=/data/cuda \
    CODE2SEQ_CACHE=/data/cache
COPY docker/pins /opt/pins
# TensorFlow's own search path leaves out some of the wheels' libraries, such as the profiler's.
RUN python=$(python -c 'import sysconfig; print(sysconfig.get_python_version())') \
    && pip install --no-cache-dir -r "/opt/pins/$(uname -m)-python$python.txt" \
    && find /opt/venv -type d -regex '.*/site-packages/nvidia/[^/]*/lib' \
        > /etc/ld.so.conf.d/nvidia-wheels.conf \
    && ldconfig
COPY pyproject.toml requirements.txt README.md LICENSE /opt/source/
COPY code2seq_tf /opt/source/code2seq_tf
RUN pip install --no-cache-dir --no-deps /opt/source \
    && pip check \
    && rm -rf /opt/source \
    && useradd --create-home --uid 1000 code2seq \
    && install -d -o code2seq -g code2seq /data /app /app/models
USER code2seq
WORKDIR /app
VOLUME ["/data", "/app/models"]
ENTRYPOINT ["code2seq"]
CMD ["--help"]
