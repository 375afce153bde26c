# docker build -t code2seq .                           trains and predicts, on GPUs or else the CPU
# docker build -t code2seq-serving --target serving .  serves a model with TF Serving
ARG BASE=debian:12.11-slim
ARG SERVING=tensorflow/serving:2.20.0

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
    CODE2SEQ_CACHE=/data/cache
COPY docker/pins.txt /opt/
# TensorFlow's own search path leaves out some of the wheels' libraries, such as the profiler's.
RUN pip install --no-cache-dir -r /opt/pins.txt \
    && ls -d /opt/venv/lib/python3*/site-packages/nvidia/*/lib > /etc/ld.so.conf.d/nvidia-wheels.conf \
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
