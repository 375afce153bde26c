"""code2seq: names, doc sentences and captions for code. docs/api.md describes these names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from code2seq_tf.api import compare, evaluate, preprocess, train
    from code2seq_tf.errors import Code2SeqError
    from code2seq_tf.extraction.positions import Range
    from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
    from code2seq_tf.extraction.subtokens import split_name
    from code2seq_tf.index.project import Index
    from code2seq_tf.inference.explanation import Explanation
    from code2seq_tf.inference.predictor import Model
    from code2seq_tf.inference.results import Assessment, Embedding, Prediction, Suggestion, Twin
    from code2seq_tf.loading import load

__version__ = "0.1.0"
__all__ = [
    "Assessment",
    "Code2SeqError",
    "Document",
    "Embedding",
    "Explanation",
    "Index",
    "Model",
    "Prediction",
    "Problem",
    "Range",
    "SourceMethod",
    "Suggestion",
    "Twin",
    "compare",
    "evaluate",
    "load",
    "preprocess",
    "split_name",
    "train",
]


def __getattr__(name: str) -> Any:
    """Imports a public name on first use, so that the commands and the workers start fast."""
    if name in __all__:
        for module in (
            "errors",
            "extraction.positions",
            "extraction.reading",
            "extraction.subtokens",
            "inference.results",
            "inference.explanation",
            "loading",
            "index.project",
            "api",
        ):
            if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
