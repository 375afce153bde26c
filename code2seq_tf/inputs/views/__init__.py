"""A view says how records and lines become the items that an encoder reads."""

from code2seq_tf.inputs.views.base import View
from code2seq_tf.inputs.views.paths import PathView
from code2seq_tf.inputs.views.subtokens import SubtokenView
from code2seq_tf.inputs.views.tokens import TokenView
from code2seq_tf.inputs.views.tree import TreeView
from code2seq_tf.inputs.views.whole_paths import NamePathView, WholePathView

VIEWS: dict[str, type[View]] = {
    "paths": PathView,
    "whole_paths": WholePathView,
    "name_paths": NamePathView,
    "tokens": TokenView,
    "subtokens": SubtokenView,
    "tree": TreeView,
}
