"""Plans a run, without importing TensorFlow.

The user's `request` gives layers of settings, in which `fine_tuning` and a stored run's `identity`
each have one. `settling` prepares the data and works out what the layers leave open. `resuming`
tells whether the result goes on with the run that is stored.
"""

from pathlib import Path
from typing import Any

from code2seq_tf.corpus import cache
from code2seq_tf.support.progress import log
from code2seq_tf.training.plan import resuming, settling
from code2seq_tf.training.plan.request import Request
from code2seq_tf.training.plan.settled import Plan

__all__ = ["Plan", "make"]


def make(
    data: str | Path,
    out: str | Path | None,
    preset: str,
    init_from: str | Path | None,
    access: cache.Access,
    flags: dict[str, Any],
    restart: bool = False,
) -> Plan:
    """Prepares the data, and plans either a new run or the rest of the one that is stored."""
    request = Request.checked(data, preset, init_from, access, flags)
    folder = request.default_out() if out is None else Path(out)
    resumed = None if restart else resuming.rest_of_run(request, folder)
    plan = resumed or settling.settle(request, folder)
    if not plan.dataset.size("validation"):
        log.warning(
            "%s: the validation split is empty, so there is no early stopping and the last "
            "weights are kept",
            plan.dataset.path,
        )
    return plan
