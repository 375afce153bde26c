# docker build -t code2seq .                           trains and predicts, on GPUs or else the CPU
# docker build -t code2seq-api --target api .          runs `code2seq serve`, without TensorFlow
# docker build -t code2seq-serving --target serving .  serves a model with TF Serving
# Add --build-arg TENSORFLOW=newest for a newer GPU. On Arm, training uses the CPU, and Serving
# has no image but the one for amd64.
ARG TENSORFLOW=
ARG BASE=
ARG SERVING=tensorflow/serving:2.20.0

# The Python decides the TensorFlow, as requirements.txt says. These have Python 3.11 and 3.13.
FROM debian:12.11-slim AS base-default
FROM debian:13.1-slim AS base-newest

FROM ${SERVING} AS serving
COPY models/models.config models/batching.config /config/
COPY docker/start-serving /usr/local/bin/start-serving
# The bundled model, for as long as there is no other.
COPY code2seq_tf/bundled/names /models/code2seq
WORKDIR /app
USER 1000:1000
# As a container's first process, Serving would ignore SIGTERM. It has nothing to save.
STOPSIGNAL SIGKILL
ENTRYPOINT ["sh", "/usr/local/bin/start-serving"]

# The default stands here, because buildah 1.28 does not find a stage through an ARG's own default.
FROM ${BASE:-base-${TENSORFLOW:-default}} AS common
# Any user can write to /data, so that a container can run as the owner of the mounted models.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3-venv tini \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/venv \
    && useradd --create-home --uid 1000 code2seq \
    && install -d -o code2seq -g code2seq /app /app/models \
    && install -d -o code2seq -g code2seq -m 1777 /data
ENV PATH=/opt/venv/bin:$PATH \
    CODE2SEQ_CACHE=/data/cache
COPY docker/pins /opt/pins
COPY requirements.txt scripts/tensorflow.txt /opt/source/
RUN python=$(python -c 'import sysconfig; print(sysconfig.get_python_version())') \
    && ln -s "$(uname -m)-python$python.txt" /opt/pins/own.txt \
    && grep -vwFf /opt/source/tensorflow.txt /opt/source/requirements.txt \
        | pip install --no-cache-dir -r /dev/stdin -c /opt/pins/own.txt
WORKDIR /app

FROM common AS api
COPY pyproject.toml README.md LICENSE /opt/source/
COPY code2seq_tf /opt/source/code2seq_tf
RUN pip install --no-cache-dir --no-deps /opt/source && rm -rf /opt/source
USER code2seq
EXPOSE 8000
ENTRYPOINT ["tini", "--", "code2seq", "serve", "--host=0.0.0.0"]

FROM common AS training
# CUDA comes from NVIDIA's wheels. The container toolkit adds the host's driver.
ENV NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    CUDA_CACHE_PATH=/data/cuda
# TensorFlow's own search path leaves out some of the wheels' libraries, such as the profiler's.
RUN pip install --no-cache-dir -r /opt/pins/own.txt \
    && find /opt/venv -type d -regex '.*/site-packages/nvidia/[^/]*/lib' \
        > /etc/ld.so.conf.d/nvidia-wheels.conf \
    && ldconfig
COPY pyproject.toml README.md LICENSE /opt/source/
COPY code2seq_tf /opt/source/code2seq_tf
RUN pip install --no-cache-dir --no-deps /opt/source && pip check && rm -rf /opt/source
USER code2seq
VOLUME ["/data", "/app/models"]
# A container's first process ignores the signals that it does not handle, so tini comes first.
ENTRYPOINT ["tini", "--", "code2seq"]
CMD ["--help"]
