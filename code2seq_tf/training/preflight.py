"""Tries the devices and says what a run will take, before hours go into preparing its data."""

import shutil

from code2seq_tf import config
from code2seq_tf.config import Corpus, Extraction, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log, size_text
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
    log.info("%s", _disk(request))


def _disk(request: Request) -> str:
    settings, folder = request.settings(), storage.cache_folder().absolute()
    free = shutil.disk_usage(storage.nearest_existing(folder)).free
    said = f"The cache is {folder}, with {size_text(free)} free."
    extraction, corpus = config.pick(Extraction, settings), config.pick(Corpus, settings)
    needed = cache.disk_needed(request.data, extraction, corpus)
    return f"{said} {request.data} needs {needed}." if needed else said


def _budget(recipe: Recipe) -> str:
    given = {unit: getattr(recipe, name) for name, unit in _UNITS.items()}
    limits = [f"{value:,.10g} {unit}" for unit, value in given.items() if value]
    if not limits and recipe.optimizer == "adam":
        limits = ["a number of epochs that suits the corpus"]
    limits.append(f"{recipe.patience} validations without a better score")
    return "after " + ", or after ".join(limits)
