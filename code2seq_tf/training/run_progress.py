"""How far a run has come."""

from dataclasses import dataclass


@dataclass
class Progress:
    """The part of a run's state that is not weights. Checkpoints store it."""

    step: int = 0
    seconds: float = 0  # of training and validation, over all starts
    validation_seconds: float = 0
    best_score: float | None = None
    best_step: int = 0
    stale: int = 0  # validations since the best
