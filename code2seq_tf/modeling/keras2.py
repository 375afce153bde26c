"""The Keras 2 API, from wherever this TensorFlow keeps it."""

import tensorflow as tf

if tf.__version__.startswith("2.15."):
    keras = tf.keras
else:
    import tf_keras as keras  # type: ignore[no-redef]

__all__ = ["keras"]
