"""Plans a new run, or the rest of the one that its folder holds. It imports no TensorFlow.

The user's `request` gives layers of settings, in which `fine_tuning` and a stored run's `identity`
each have one. `settling` prepares the data and works out what the layers leave open.
"""

import dataclasses
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Architecture, Recipe
from code2seq_tf.corpus import cache
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support.progress import log
from code2seq_tf.training import identity, settling
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run, Store
from code2seq_tf.training.request import EncoderChoice, Request
from code2seq_tf.training.settling import Plan

# The share of its words that a rebuilt dataset must have in common with the one that it replaces.
LEAST_AGREEMENT = 0.95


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
    return of_request(Request.checked(data, preset, init_from, access, flags), out, restart)


def of_request(request: Request, out: str | Path | None, restart: bool) -> Plan:
    folder = request.default_out() if out is None else Path(out)
    resumed = None if restart else rest_of_run(request, folder)
    plan = resumed or settling.settle(request, folder)
    if not plan.dataset.size("validation"):
        log.warning(
            "%s: the validation split is empty, so there is no early stopping and the last "
            "weights are kept",
            plan.dataset.path,
        )
    return plan


def rest_of_run(request: Request, folder: Path) -> Plan | None:
    """The plan that goes on with the stored run, or None if a new run may start in `folder`."""
    store = Store(folder)
    run = store.read_run()
    if run is None or not (run.result or store.has_checkpoint):
        return None
    if not request.encoder and not run.result:
        encoder = EncoderChoice.stored_in(run.blueprint, request.preset)
        request = dataclasses.replace(request, encoder=encoder)
    if request.init_from == "bundled" and run.bundled != "bundled":
        request = dataclasses.replace(request, base=BaseModel.open(run.bundled))
    changed = _early_differences(request, run)
    if not changed:
        plan = settling.settle(request, folder, run)
        changed = _differences(plan, run)
        if not changed:
            _tell_what_is_kept(plan, run)
            # The weights belong to the stored run's own words.
            return dataclasses.replace(plan, blueprint=run.blueprint, resumed=run)
    if not run.result:
        raise _other_run(folder, changed)
    return None


def own_run(plan: Plan, store: Store) -> Run | None:
    """The stored run, if it is the plan's. Another that is still unfinished is not overwritten.

    A plan is made before its folder is locked, so this looks again.
    """
    run = store.read_run()
    if run is None:
        return None
    changed = _differences(plan, run)
    if not changed and run.blueprint == plan.blueprint:
        return run
    if not run.result and store.has_checkpoint:
        raise _other_run(plan.out, changed or ["vocabularies"])
    return None


def _other_run(folder: Path, changed: list[str]) -> Code2SeqError:
    return Code2SeqError(
        f"{folder}: holds an unfinished run with other settings ({', '.join(changed)}). "
        "Choose another --out, or discard that run with --restart"
    )


def _tell_what_is_kept(plan: Plan, run: Run) -> None:
    if run.identity.get("data") != plan.dataset.digest:
        log.info("%s is in a newer format than the run's data, with its words.", plan.dataset.path)
    if kept := identity.changed_settings(run, plan.request.settings()):
        settings = identity.stored_settings(run)
        flags = ", ".join(f"--{name} {settings[name]}" for name in kept)
        log.info("The run in %s keeps its own %s.", plan.out, flags)


def _early_differences(request: Request, run: Run) -> list[str]:
    """Those that show without preparing the data, which can take hours."""
    settings = request.settings(run)
    groups = (config.pick(Architecture, settings), config.pick(Recipe, settings))
    known = identity.settings_of(*groups) | {name: settings[name] for name in request.given}
    # A setting that is None may yet be derived from the data.
    changed = identity.changed_settings(run, {k: v for k, v in known.items() if v is not None})
    if not _has_same_base(run, request.base):
        changed.append("init_from")
    return changed


def _differences(plan: Plan, run: Run) -> list[str]:
    """The names of all that makes `run` another run than the plan's."""
    changed = identity.changed_settings(run, plan.identity())
    for name in ("encoder", "view", "encoder_settings"):
        if getattr(run.blueprint, name) != getattr(plan.blueprint, name):
            changed.append(name)
    if not _has_same_data(run, plan):
        changed.append("data")
    if not _has_same_base(run, plan.base):
        changed.append("init_from")
    return changed


def _has_same_data(run: Run, plan: Plan) -> bool:
    """An outdated dataset that was built again has other bytes, and a few other examples where
    extraction was corrected. It is then told by its words, and by the size of the split that the
    run was scored on."""
    dataset = plan.dataset
    if run.identity.get("data") == dataset.digest:
        return True
    if not run.has_outdated_data or dataset.is_outdated:
        return False
    scored = run.result or {}
    if scored.get("split") in dataset.shards:
        sizes = sorted([dataset.size(scored["split"]), scored["examples"]])
        if sizes[0] < LEAST_AGREEMENT * sizes[1]:
            return False
    old, new = run.blueprint.vocabularies, plan.blueprint.vocabularies
    if dataset.extraction.surroundings:  # Their words are counted among the source words.
        return _mostly_agree(old.target, new.target)
    return _mostly_agree(old.target, new.target) and _mostly_agree(old.source, new.source)


def _mostly_agree(first: list[str], second: list[str]) -> bool:
    return len(set(first) & set(second)) >= LEAST_AGREEMENT * max(len(first), len(second))


def _has_same_base(run: Run, base: BaseModel | None) -> bool:
    stored = run.identity.get("init_from")
    if base is None:
        return not stored
    if run.has_base_digest:
        return bool(stored == base.digest)
    # A run's words start with those of its base model.
    pairs = zip(base.blueprint.vocabularies.target, run.blueprint.vocabularies.target, strict=False)
    return all(left == right for left, right in pairs)
