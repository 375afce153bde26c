"""Tries the devices and says what a run will take, before hours go into preparing its data."""

from code2seq_tf import config
from code2seq_tf.config import Recipe
from code2seq_tf.support.progress import log
from code2seq_tf.training import cluster as clusters
from code2seq_tf.training import steps
from code2seq_tf.training.request import Request

_UNITS = {
    "max_epochs": "epochs",
    "max_steps": "steps",
    "max_examples": "examples",
    "max_minutes": "minutes",
}


def check(request: Request) -> None:
    cluster, recipe = clusters.connect(), config.pick(Recipe, request.settings())
    log.info("Training on %s.", cluster.description)
    cluster.check_gpus()
    steps.check_batch_size(request, recipe, cluster)
    steps.compiles(recipe, request.encoder.key if request.encoder else "paths", cluster)
    log.info("The preset is %s. Training stops %s.", request.preset, _budget(recipe))


def _budget(recipe: Recipe) -> str:
    given = {unit: getattr(recipe, name) for name, unit in _UNITS.items()}
    limits = [f"{value:,.10g} {unit}" for unit, value in given.items() if value]
    if not limits and recipe.optimizer == "adam":
        limits = ["a number of epochs that suits the corpus"]
    limits.append(f"{recipe.patience} validations without a better score")
    return "after " + ", or after ".join(limits)
