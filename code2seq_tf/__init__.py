"""code2seq: names, doc sentences and captions for code. docs/api.md describes these names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from code2seq_tf.api import compare, evaluate, preprocess, train
    from code2seq_tf.errors import Code2SeqError
    from code2seq_tf.extraction.positions import Range
    from code2seq_tf.extraction.reading import Document, Problem, SourceMethod
    from code2seq_tf.extraction.subtokens import split_name
    from code2seq_tf.inference.explanation import Explanation
    from code2seq_tf.inference.predictor import Model
    from code2seq_tf.inference.results import Embedding, Prediction, Suggestion, Twin
    from code2seq_tf.project.loading import load
    from code2seq_tf.tools.search.index import Index

__version__ = "0.2.0"
__all__ = [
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


# The module that defines each public name.
_MODULES = {
    "api": ("compare", "evaluate", "preprocess", "train"),
    "errors": ("Code2SeqError",),
    "extraction.positions": ("Range",),
    "extraction.reading": ("Document", "Problem", "SourceMethod"),
    "extraction.subtokens": ("split_name",),
    "inference.explanation": ("Explanation",),
    "inference.predictor": ("Model",),
    "inference.results": ("Embedding", "Prediction", "Suggestion", "Twin"),
    "project.loading": ("load",),
    "tools.search.index": ("Index",),
}


def __getattr__(name: str) -> Any:
    """Imports a public name on first use, so that the commands and the workers start fast."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
