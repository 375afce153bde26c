"""Each encoder turns one view of a method into a memory."""

from code2seq_tf.modeling.encoders.base import Encoder, find
from code2seq_tf.modeling.encoders.paths import PathEncoder

__all__ = ["Encoder", "PathEncoder", "find"]
