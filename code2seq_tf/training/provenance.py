"""What a run takes from its data and its base model, beside the weights.

An export is handed to others, so what a model learnt from is only in the run's folder.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.evaluation.overlap import Learnt
from code2seq_tf.inference import exports, weights
from code2seq_tf.project.naming import ranker as rankers
from code2seq_tf.project.naming.ranker import Ranker
from code2seq_tf.support import storage
from code2seq_tf.training.checkpoints import FOLDER, Store
from code2seq_tf.training.settling import Plan

FORMAT_VERSION = 2
FILE = "sources.json"  # of the run that has the folder now
EXPORTED = "exported"  # a file for the weights of each version, which later runs leave alone
BASE = "base"  # holds the base model's ranker as its export does


class Provenance(NamedTuple):
    sources: Sequence[Learnt] = ()
    ranker: Ranker | None = None


def write(plan: Plan, store: Store) -> None:
    """The run's folder keeps them, as `export` has neither the dataset nor the base model."""
    data, base = plan.identity()["data"], plan.base
    # A resumed run keeps its own notes. To digest a large test split again would take a minute.
    if not (plan.resumed and _of_run(store, data)):
        own = Learnt.of(plan.dataset, plan.request.data, plan.corpus)
        _write(store.folder / FILE, [own, *(of_model(base.path) if base else [])], data=data)

    ranker = base.ranker_for(plan.blueprint.extraction.target) if base else None
    if ranker:
        rankers.write(store.folder / BASE, ranker)
    else:
        storage.remove(store.folder / BASE)


def of_run(store: Store, data_digest: str | None) -> Provenance:
    return Provenance(_of_run(store, data_digest), rankers.read(store.folder / BASE))


def remember(version: Path, sources: Sequence[Learnt]) -> None:
    """Notes what a new version learnt from, if it stands beside a run's folder."""
    if sources and (path := _file_of(version)) and not path.exists():
        _write(path, sources)


def of_model(version: Path) -> list[Learnt]:
    """What the run's folder beside the version says, or else an older export itself."""
    if (path := _file_of(version)) and path.exists():
        return _sources(path, storage.read_json(path, FORMAT_VERSION))
    return _sources(version / exports.DESCRIPTION, exports.read(version)[1].get("training", {}))


def _file_of(version: Path) -> Path | None:
    """It goes by the weights, as a version's number is used again once the version is deleted."""
    folder = version.resolve().parent / FOLDER
    if not folder.is_dir():
        return None
    return folder / EXPORTED / f"{weights.digest(version)[:16]}.json"


def _of_run(store: Store, data_digest: str | None) -> list[Learnt]:
    path = store.folder / FILE
    stored = storage.read_json(path, FORMAT_VERSION) if path.exists() else {}
    return _sources(path, stored) if stored.get("data") == data_digest else []


def _sources(path: Path, stored: dict[str, Any]) -> list[Learnt]:
    with storage.fields_of(path):
        return list(map(Learnt.from_json, stored.get("sources", [])))


def _write(path: Path, sources: Sequence[Learnt], **more: str) -> None:
    storage.write_json(path, FORMAT_VERSION, {**more, "sources": [s.to_json() for s in sources]})
