"""A view says how records and lines become the items that an encoder reads."""

from code2seq_tf.inputs.views.base import View
from code2seq_tf.inputs.views.paths import PathView
from code2seq_tf.inputs.views.tokens import TokenView

VIEWS: dict[str, type[View]] = {"paths": PathView, "tokens": TokenView}
