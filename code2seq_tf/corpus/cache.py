"""From what `--data` says to a dataset, by way of the cache."""

import dataclasses
import glob
import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from code2seq_tf.config import Corpus, Extraction, check_range
from code2seq_tf.corpus import building, folder, forms, merging, named, reader_digest
from code2seq_tf.corpus.dataset import WORK_FOLDER, Dataset, cached_datasets, is_cached
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction.languages import versions
from code2seq_tf.extraction.sources import Source
from code2seq_tf.support import encodings, storage
from code2seq_tf.support.progress import log


@dataclass(frozen=True, kw_only=True)
class Access:
    """Where data is fetched and extracted. None of it changes the result."""

    jobs: int | None = None
    scheduler: str | None = None
    mirror: str | None = None
    skip_missing: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_range("jobs", self.jobs, 1, 1024)


def short_name(data: str | Path) -> str:
    """A folder name for what is made from `data`."""
    stem = re.sub(r"(?i)\.(c2s|jsonl|tsv|txt)(\.gz)?$", "", Source(Path(data)).stem)
    return re.sub(r"[^\w.-]+", "-", stem).strip(".-") or "data"


def _is_named(data: Sequence[str | Path]) -> bool:
    return len(data) == 1 and data[0] in named.NAMES and not os.path.isdir(data[0])


def sources_of(data: str | Path, access: Access) -> list[Source]:
    """What `prepare` has made its dataset from. A dataset that was given does not say."""
    if not _is_named([data]):
        return [] if Dataset.is_at(Path(data)) else forms.resolve([data])
    names = named.DEBIAN_SETS if data == named.ALL_DEBIAN else [str(data)]
    lists = (named.sources(name, access.mirror, access.skip_missing, True) for name in names)
    return [source for sources in lists for source in sources]


def _prebuilt(path: Path, settings: Corpus) -> Dataset:
    dataset = Dataset.open(path)
    found = dataset.summary.get("split_by")
    if settings.split_by not in (None, "project" if found == "given" else found):
        raise UsageError(
            f"{path}: this dataset is not split by {settings.split_by}; give its sources as --data"
        )
    return dataset


def _finished(name: str, out: Path, key: str, reader: str, skip_missing: bool) -> Dataset | None:
    """The named corpus at `out`, if it needs no building. Its archives may be gone."""
    archives = named.archives(name)
    present = {path.name: path.stat().st_size for path in archives if path.is_file()}

    def has_key(found: Dataset) -> bool:
        return found.key == versions.in_key(key, found.languages)

    def is_up_to_date(found: Dataset) -> bool:
        is_complete = skip_missing or len(found.archives) == len(archives)
        has_same_archives = present.items() <= found.archives.items()
        return has_key(found) and found.reader == reader and is_complete and has_same_archives

    def is_of_another_release(found: Dataset) -> bool:
        return found.reader != reader and (has_key(found) or is_cached(out))

    if existing := folder.up_to_date(out, is_up_to_date):
        return existing
    if not present and (existing := folder.whole(out, is_of_another_release)):
        log.warning(
            "%s: another release built this dataset. It is used as it is, since the archives are "
            "gone; delete it to download and build it again",
            out,
        )
    return existing


def build(
    data: Sequence[str | Path],
    out: Path,
    extraction: Extraction,
    settings: Corpus,
    access: Access,
    hold_out: bool = True,
    is_target_chosen: bool = False,
) -> Dataset:
    """Builds the dataset at `out` from paths, a corpus's name, or datasets to join.

    See `building.build`.
    """
    if settings.encoding is not None:
        encodings.checked(settings.encoding)
    if _is_named(data) and data[0] == named.ALL_DEBIAN:
        parts = [prepare(name, extraction, settings, access) for name in named.DEBIAN_SETS]
        return merging.merge(parts, out, access.jobs)
    if len(data) > 1 and all(Dataset.is_at(Path(path)) for path in data):
        return merging.merge([Dataset.open(Path(path)) for path in data], out, access.jobs)
    key = None
    if _is_named(data):
        name = str(data[0])
        settings = dataclasses.replace(
            settings,
            language=name.split("-")[0],
            keep_duplicates=settings.keep_duplicates or name in named.PAPER_SETS,
        )
        if named.archives(name):
            key = named.key(name, f"({extraction.key()}, {settings.key()}, {hold_out})")
            reader = reader_digest.current(settings.language)
            if existing := _finished(name, out, key, reader, access.skip_missing):
                return existing
        is_begun = (out / WORK_FOLDER).exists()
        with storage.exclusive(storage.cache_folder(), wait=True):
            if not is_begun:
                named.announce(name, extraction, out)
            sources = named.sources(name, access.mirror, access.skip_missing, is_begun)
    else:
        sources = forms.resolve(data)
    return building.build(
        sources,
        out,
        extraction,
        settings,
        jobs=access.jobs,
        scheduler=access.scheduler,
        hold_out=hold_out,
        is_target_chosen=is_target_chosen,
        key=key,
    )


def prepare(
    data: str | Path,
    extraction: Extraction,
    settings: Corpus,
    access: Access,
    hold_out: bool = True,
    is_target_chosen: bool = False,
    resumed: str | None = None,
) -> Dataset:
    """The dataset at `data`, or else the cached one that is made from it.

    Args:
        resumed: The digest of an unfinished run's data. The run goes on with that, even if this
            release would read the sources in another way.
    """
    path, is_named = Path(data), _is_named([data])
    if not is_named and Dataset.is_at(path):
        return _prebuilt(path, settings)
    if (path / WORK_FOLDER).exists():
        raise Code2SeqError(f"{path}: this dataset is unfinished; run `code2seq preprocess` again")
    if (
        not is_named
        and not path.exists()
        and not any(path.parent.glob(f"{glob.escape(path.name)}.*c2s*"))
    ):
        names = ", ".join(named.NAMES)
        raise Code2SeqError(f"{data}: no such file or folder, and not one of {names}")
    extraction = _for_any_model(extraction)
    if is_named:
        hold_out, settings = True, dataclasses.replace(settings, language=None)
    out = _place_in_cache(data, extraction, settings, hold_out, is_target_chosen)
    storage.make_private(out.parent)
    if resumed:
        reader = None if is_named else reader_digest.current(settings.language)
        for place in (out, folder.set_aside_at(out, resumed)):
            if own := folder.whole(
                place, lambda one: one.digest == resumed and one.reader != reader
            ):
                log.info("Using the dataset at %s, with which the run began.", place)
                return own
    dataset = build([data], out, extraction, settings, access, hold_out, is_target_chosen)
    storage.make_private(out)
    return dataset


def disk_needed(data: str | Path, extraction: Extraction, settings: Corpus) -> named.Disk | None:
    """What training on `data` still needs in the cache, if it is a corpus that is downloaded."""
    if not _is_named([data]):
        return None
    settings = dataclasses.replace(settings, language=None)
    out = _place_in_cache(data, _for_any_model(extraction), settings, True, False)
    return named.disk_needed(str(data), extraction, Dataset.is_at(out))


def _for_any_model(extraction: Extraction) -> Extraction:
    """A model that does not read the class's name drops it, so one dataset serves both kinds."""
    return dataclasses.replace(extraction, class_name=True)


def _place_in_cache(
    data: str | Path,
    extraction: Extraction,
    settings: Corpus,
    hold_out: bool,
    is_target_chosen: bool,
) -> Path:
    is_named = _is_named([data])
    place = data if is_named else os.path.abspath(data)
    identity = f"({place!r}, {extraction.key()}, {settings.key()}, {hold_out})"
    if is_target_chosen and extraction.target != "caption" and not is_named:
        inputs = forms.identify(forms.resolve([data]), settings)
        if forms.kind_of(inputs) == "pairs":
            identity += " as methods"  # The captions of the same rows have a folder of their own.
    digest = hashlib.sha256(identity.encode()).hexdigest()[:10]
    return cached_datasets() / f"{short_name(data)}-{digest}"
