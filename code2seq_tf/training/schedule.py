"""How far a run has come, and the learning rate there."""

from dataclasses import dataclass

from code2seq_tf.training.plan import Plan

WARM_UP_STEPS = 200
EPOCH_DECAY = 0.95


@dataclass
class Progress:
    """The part of a run's state that is not weights. Checkpoints store it."""

    step: int = 0
    seconds: float = 0  # of training and validation, over all starts
    validation_seconds: float = 0
    best_score: float | None = None
    best_step: int = 0
    stale: int = 0  # validations since the best


def spent(plan: Plan, progress: Progress) -> float:
    """The share of the budget that is used, by whichever limit is nearest."""
    minutes = plan.recipe.max_minutes
    return max(progress.step / plan.step_limit, progress.seconds / 60 / minutes if minutes else 0)


def examples_per_second(plan: Plan, progress: Progress) -> float:
    seconds = progress.seconds - progress.validation_seconds
    return progress.step * plan.batch_size / seconds if seconds > 0 else 0.0


def is_over(plan: Plan, progress: Progress) -> bool:
    return spent(plan, progress) >= 1 or progress.stale >= plan.recipe.patience


def learning_rate(plan: Plan, progress: Progress) -> float:
    """The paper's decay each epoch; or for Adam a warm-up, then a line to 0 at the budget's end."""
    peak = plan.recipe.learning_rate
    if plan.recipe.optimizer == "nesterov":
        return float(peak * EPOCH_DECAY ** (progress.step // plan.steps_per_epoch))
    share = spent(plan, progress)
    warmth = max((progress.step + 1) / WARM_UP_STEPS, share / 0.1)
    return peak * max(min(warmth, 1 - share), 0)
