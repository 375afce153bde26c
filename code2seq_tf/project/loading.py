"""Gives a model, and with it the means to read the project around a method."""

from pathlib import Path

from code2seq_tf.errors import UsageError
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.project.naming import ranker
from code2seq_tf.project.naming.project_cache import ProjectCache


def load(
    model: str | Path | None = None,
    *,
    server: str | None = None,
    backend: str | None = None,
    target: str | None = None,
    project: bool | None = None,
) -> Model:
    """Finds a model. Its weights are loaded, or its server is called, when they are first needed.

    Args:
        model: A name under `models/`, a model's folder or a version's folder. By default, the
            newest bundled model. `bundled-1` is always the first, which reads only Java.
        server: A TF Serving REST address to predict with. The served model says how to extract
            for it.
        backend: `numpy` or `tensorflow`. By default NumPy, if it can run the model.
        target: `name` or `doc`. It chooses among the bundled models, and any other must have it.
        project: Whether a method in a file also gets names from its project's other files. By
            default it does with a model that has a ranker, as the newest bundled one has.

    >>> code2seq_tf.load(target="doc").blueprint.extraction.target
    'doc'
    """
    if server and project:
        raise UsageError("give --server or --project, not both: a server cannot weigh given names")
    loaded = predictor.load(model, server=server, backend=backend, target=target)
    if not server and (found := ranker.for_model(loaded, project)):
        loaded.projects = ProjectCache(found)
    return loaded
