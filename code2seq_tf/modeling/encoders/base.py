"""What all encoders share: the embedding of terminals, and the making of a memory."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import tensorflow as tf

from code2seq_tf.config import Recipe
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.tensors import Inputs
from code2seq_tf.inputs.vocabulary import UNKNOWN_ID
from code2seq_tf.modeling.attention import Memory
from code2seq_tf.modeling.decoder import Decoder
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import RMSNorm, SeededDropout, embedding

_BUILT_IN_PACKAGE = "code2seq_tf.modeling."
_USERS_CLASSES: dict[str, type["Encoder"]] = {}


@dataclass(frozen=True)
class _NoSettings:
    pass


class Encoder(keras.layers.Layer):
    """A subclass names its view and its settings, and implements `encode`.

    docs/research.md has an example.
    """

    key: ClassVar[str]  # stored with a model; by default the class's name
    view: ClassVar[str] = "paths"
    Settings: ClassVar[Any] = _NoSettings  # a dataclass whose fields are numbers or strings
    # Other values for any settings, which lie over the default preset or over the paper's.
    default_preset: ClassVar[dict[str, Any]] = {}
    paper_preset: ClassVar[dict[str, Any]] = {}
    fixed_settings: ClassVar[dict[str, Any]] = {}  # for these, no other value makes sense

    decoder_class: ClassVar[Any] = Decoder
    # Whether `__init__` makes all its weights, each with a name of its own to be stored under.
    names_its_weights: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.key = cls.__dict__.get("key", cls.__name__)
        if not cls.__module__.startswith(_BUILT_IN_PACKAGE):
            _USERS_CLASSES[cls.key] = cls

    def __init__(self, blueprint: Blueprint, recipe: Recipe) -> None:
        super().__init__(name="encoder")
        self.architecture, self.recipe = blueprint.architecture, recipe
        self.settings = self.Settings(**blueprint.encoder_settings)
        size = self.architecture.embedding_size
        words = len(blueprint.vocabularies.source)
        self.subtokens = embedding(self, "source_embeddings", words, size)
        self.leaf_norm = RMSNorm("leaf_norm", size, self.architecture.layer_norm)

    def encode(
        self, inputs: Inputs, terminals: tf.Tensor, noise: SeededDropout
    ) -> Sequence[tf.Tensor]:
        """For each of `inputs.groups`, its vectors [methods, items, context_size].

        Args:
            terminals: [terminals, embedding_size] A vector for each terminal of the batch.
            noise: Gives dropout that is off outside training, and repeats when a run is resumed.
        """
        raise NotImplementedError

    def own_weights(self) -> list[tf.Variable]:
        """The weights that the subclass has added."""
        shared = {id(weight) for weight in [self.subtokens, *self.leaf_norm.weights]}
        return [weight for weight in self.trainable_variables if id(weight) not in shared]

    def call(self, inputs: Inputs, training: bool = False) -> Memory:
        noise = SeededDropout(inputs.seed if training else None, "encoder")
        words = tf.gather(self.subtokens, self.partly_hidden(inputs.words, noise))
        vectors = self.encode(inputs, self.leaf_norm(self._terminals(inputs, words)), noise)
        return Memory(tuple(vectors), inputs.groups, words)

    def partly_hidden(self, ids: tf.Tensor, noise: SeededDropout) -> tf.Tensor:
        return noise.replace(ids, UNKNOWN_ID, self.recipe.hide_words)

    def _terminals(self, inputs: Inputs, words: tf.Tensor) -> tf.Tensor:
        """encode_token(w) = the sum of the embeddings of w's subtokens"""
        return tf.sparse.segment_sum(
            words, inputs.terminal_words, inputs.terminal_of, num_segments=inputs.terminal_count
        )


def find(key: str) -> type[Encoder]:
    """A stored model only names its encoder. A user's class must have been defined by then."""
    if key in _USERS_CLASSES:
        return _USERS_CLASSES[key]
    if key not in BUILT_IN:
        raise Code2SeqError(
            f"this model has its own encoder, {key}. To train or export it, use the Python API "
            "in a program that defines that class"
        )
    built_in: type[Encoder] = pkgutil.resolve_name(_BUILT_IN_PACKAGE + BUILT_IN[key].class_path)
    return built_in
