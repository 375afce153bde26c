"""A run with every setting settled."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf.config import Corpus, Recipe
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run
from code2seq_tf.training.plan import identity
from code2seq_tf.training.plan.request import Request


@dataclass(frozen=True)
class Plan:
    request: Request
    corpus: Corpus
    dataset: Dataset
    blueprint: Blueprint
    recipe: Recipe
    batch_size: int
    validate_every: int
    out: Path
    resumed: Run | None = None  # the stored run that it goes on with

    @property
    def base(self) -> BaseModel | None:
        return self.request.base

    @property
    def steps_per_epoch(self) -> float:
        return self.dataset.size("training") / self.batch_size

    @property
    def step_limit(self) -> float:
        by_epochs = (self.recipe.max_epochs or math.inf) * self.steps_per_epoch
        by_examples = (self.recipe.max_examples or math.inf) / self.batch_size
        limit = min(self.recipe.max_steps or math.inf, by_epochs, by_examples)
        return limit if math.isinf(limit) else math.ceil(limit)

    def identity(self) -> dict[str, Any]:
        """What must be the same for a checkpoint to be this run's."""
        return {
            **identity.settings_of(self.blueprint.extraction, self.blueprint.architecture),
            **identity.settings_of(self.recipe),
            "batch_size": self.batch_size,
            "data": identity.data_digest(self.dataset),
            "init_from": self.base.digest if self.base else False,
        }

    def record(self, result: dict[str, Any] | None = None) -> Run:
        given = sorted(self.request.given)
        run = Run(self.identity(), self.blueprint, result, given, self.dataset.is_outdated)
        if self.resumed:  # These are as the command that began the run left them.
            return run._replace(given=self.resumed.given, bundled=self.resumed.bundled)
        return run
