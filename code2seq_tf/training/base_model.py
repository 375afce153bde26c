"""The export that a fine-tuning run starts from."""

import dataclasses
import hashlib
from dataclasses import dataclass
from pathlib import Path

from code2seq_tf.inference import exports
from code2seq_tf.inference import weights as stored_weights
from code2seq_tf.inputs.blueprint import Blueprint, Decoding
from code2seq_tf.project.naming import ranker


@dataclass(frozen=True)
class BaseModel:
    path: Path
    blueprint: Blueprint
    digest: str  # of its weights, so it is the same wherever the model is moved to
    uses_ranker: bool = True  # the one in its folder, if there is one

    @classmethod
    def open(cls, model: str | Path, target: str | None = None) -> "BaseModel":
        path = exports.locate(model, target)
        state = hashlib.sha256()
        for file in sorted((path / "variables").glob("variables.data-*")):
            state.update(file.read_bytes())
        # A run takes the network. What it exports answers as any new model does.
        blueprint = dataclasses.replace(exports.read(path)[0], decoding=Decoding())
        return cls(path, blueprint, state.hexdigest()[:16], exports.uses_ranker(model))

    def weights(self) -> stored_weights.Weights:
        return stored_weights.read(self.path)

    def ranker_for(self, target: str) -> ranker.Ranker | None:
        """The ranker of a model that is tuned to `target`. It does not depend on the weights."""
        is_kept = self.uses_ranker and target == self.blueprint.extraction.target
        return ranker.read(self.path) if is_kept else None
