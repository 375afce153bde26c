"""The paper's baselines: what each reads, and its sizes. docs/baselines.md describes them.

A run is planned before TensorFlow is imported, so this stands apart from `baselines/`.
"""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from code2seq_tf import config
from code2seq_tf.errors import UsageError


@dataclass(frozen=True)
class Counts:
    """A baseline's own settings, which are all whole numbers. Here it has none."""

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            if not isinstance(value, int):
                raise UsageError(f"--{name} must be int, not {value!r}")
            config.check_range(name, value, 1, 2**31 - 1)


@dataclass(frozen=True)
class BiLSTMSettings(Counts):
    layers: int = 1


@dataclass(frozen=True)
class TransformerSettings(Counts):
    layers: int = 2
    decoder_layers: int = 1
    feed_forward_size: int = 192


@dataclass(frozen=True)
class TreeLSTMSettings(Counts):
    levels: int = 16


@dataclass(frozen=True)
class HashingSettings(Counts):
    buckets: int = 2**16


@dataclass(frozen=True)
class ConvAttentionSettings(Counts):
    first_filters: int = 64
    second_filters: int = 64
    first_window: int = 5
    second_window: int = 7
    attention_window: int = 2


@dataclass(frozen=True)
class Baseline:
    view: str
    settings: type[Counts] = Counts
    default: dict[str, Any] = field(default_factory=dict)  # laid over the default preset
    paper: dict[str, Any] = field(default_factory=dict)  # laid over the paper's presets
    fixed: dict[str, Any] = field(default_factory=dict)  # no other value makes sense


def _sizes(size: int) -> dict[str, Any]:
    return dict.fromkeys(("embedding_size", "context_size", "decoder_size"), size)


_WHOLE_NAMES = {"ablation": "no_decoder", "tie_embeddings": False, "input_feeding": False}

BASELINES = {
    "bilstm": Baseline(
        "subtokens",
        BiLSTMSettings,
        default={"contexts": 150},
        paper={**_sizes(512), "contexts": 500, "layers": 2},
    ),
    "transformer": Baseline(
        "subtokens",
        TransformerSettings,
        default={"contexts": 150, "context_size": 96, "decoder_size": 128},
        paper={
            **_sizes(512),
            "contexts": 500,
            "layers": 6,
            "decoder_layers": 6,
            "feed_forward_size": 2048,
            "attention_heads": 8,
            "context_dropout": 0.1,
            "output_dropout": 0.1,
            "optimizer": "adam",
            "learning_rate": 0.0007,
        },
        fixed={"input_feeding": False, "layer_norm": True},
    ),
    "treelstm": Baseline("tree", TreeLSTMSettings, paper={"contexts": 500, "levels": 32}),
    "code2vec": Baseline(
        "whole_paths",
        HashingSettings,
        default={"target_vocabulary": 20_000},
        paper={
            "path_size": 64,
            "context_size": 384,
            "buckets": 911_417,
            "source_vocabulary": 250_000,
            "target_vocabulary": 250_000,
            "output_dropout": 0.0,
            "optimizer": "adam",
            "learning_rate": 0.001,
        },
        fixed=_WHOLE_NAMES,
    ),
    "convattention": Baseline(
        "subtokens",
        ConvAttentionSettings,
        default={"contexts": 150},
        paper={
            **_sizes(128),
            "contexts": 500,
            "first_filters": 32,
            "second_filters": 16,
            "first_window": 18,
            "second_window": 19,
            "copy": True,
            "tie_embeddings": True,
        },
        fixed={"input_feeding": False},
    ),
    "crf": Baseline(
        "name_paths",
        HashingSettings,
        default={
            "contexts": 1000,
            "training_contexts": 1000,
            "embedding_size": 64,
            "buckets": 2**17,
            "target_vocabulary": 20_000,
        },
        paper={
            "contexts": 1000,
            "training_contexts": 1000,
            "buckets": 2**20,
            "target_vocabulary": 250_000,
        },
        fixed={**_WHOLE_NAMES, "layer_norm": False, "target": "name"},
    ),
    "codenn": Baseline(
        "tokens",
        paper={**_sizes(400), "contexts": 500, "input_feeding": False},
    ),
}
# Each of the baselines' own settings is also a flag of `train`.
OWN_FLAGS = {
    "layers": "layers of the encoder",
    "decoder_layers": "layers of the decoder",
    "feed_forward_size": "size inside a feed-forward network",
    "levels": "most levels of a tree",
    "buckets": "rows of the table that paths are hashed into",
    "first_filters": "filters of the first convolution (k1)",
    "second_filters": "filters of the second convolution, and the size of the GRU (k2)",
    "first_window": "width of the first convolution (w1)",
    "second_window": "width of the second convolution (w2)",
    "attention_window": "width of the convolution that gives the attention (w3)",
}
ENCODERS = ("paths", *BASELINES)


def owners(flag: str) -> list[str]:
    """The baselines that have this setting of their own."""
    return [key for key, baseline in BASELINES.items() if hasattr(baseline.settings, flag)]
