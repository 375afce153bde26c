"""When a run ends, and the learning rate on the way."""

from code2seq_tf.training.checkpoints import Progress
from code2seq_tf.training.settling import Plan

WARM_UP_STEPS = 200
WARM_UP_SHARE = 0.1  # of the budget, if that comes first
EPOCH_DECAY = 0.95


def spent(plan: Plan, progress: Progress) -> float:
    """The share of the budget that is used, by whichever limit is nearest."""
    share = progress.step / plan.step_limit
    if plan.recipe.max_minutes:
        share = max(share, progress.seconds / 60 / plan.recipe.max_minutes)
    return share


def examples_per_second(plan: Plan, progress: Progress) -> float:
    seconds = progress.seconds - progress.validation_seconds
    return progress.step * plan.batch_size / seconds if seconds > 0 else 0.0


def is_over(plan: Plan, progress: Progress) -> bool:
    return spent(plan, progress) >= 1 or progress.stale >= plan.recipe.patience


def how_to_go_on(plan: Plan, progress: Progress) -> str:
    """What the user must raise for a run that is over to take more steps."""
    recipe, flags = plan.recipe, []
    if recipe.max_steps and progress.step >= recipe.max_steps:
        flags.append("--max_steps")
    if recipe.max_epochs and progress.step >= recipe.max_epochs * plan.steps_per_epoch:
        flags.append("--max_epochs")
    if recipe.max_examples and progress.step * plan.batch_size >= recipe.max_examples:
        flags.append("--max_examples")
    if recipe.max_minutes and progress.seconds / 60 / recipe.max_minutes >= 1:
        flags.append("--max_minutes")
    limits = [f"its budget ({', '.join(flags)})"] if flags else []
    if progress.stale >= recipe.patience:
        limits.append(f"--patience above {progress.stale}")
    return f"Raise {' and '.join(limits)} to go on, or --restart."


def learning_rate(plan: Plan, progress: Progress) -> float:
    """The paper's decay each epoch; or for Adam a warm-up, then a line to 0 at the budget's end."""
    peak = plan.recipe.learning_rate
    if plan.recipe.optimizer == "nesterov":
        return float(peak * EPOCH_DECAY ** (progress.step // plan.steps_per_epoch))
    share = spent(plan, progress)
    warmth = max((progress.step + 1) / WARM_UP_STEPS, share / WARM_UP_SHARE)
    return peak * max(min(warmth, 1 - share), 0)
