"""The corpora that `--data` knows by name."""

import csv
import hashlib
import os
import re
import shutil
import sysconfig
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.corpus import download
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction.sources import Source
from code2seq_tf.support import storage
from code2seq_tf.support.progress import log, size_text
from code2seq_tf.support.storage import cache_folder, make_private

PAPER_ROOT = "https://s3.amazonaws.com/code2seq/datasets"
APT_FOLDER = Path("/etc/apt")
# An old release leaves the mirrors for the archive. The snapshot has the mirrors as of one day.
DEBIAN_FALLBACKS = (
    "https://archive.debian.org/debian",
    "https://snapshot.debian.org/archive/debian/20250701T000000Z",
)
# About how many methods each has. The lists of their archives are the .tsv files beside this one.
DEBIAN_SETS = {
    "java-debian": 560_000,
    "csharp-debian": 120_000,
    "python-debian": 130_000,
    "javascript-debian": 50_000,
    "typescript-debian": 40_000,
    "go-debian": 120_000,
}
ALL_DEBIAN = "all-debian"
# Copies of other projects, and inputs for tests. A list's `kept` column overrules these.
_NOT_OWN_CODE = "deps external externals fixtures testdata third_party vendor vendored".split()
# The bytes of a method's record, and what each part adds. They are Java-small's, rounded up.
# `benchmarks/preprocessing.py` measures them.
RECORD_BYTES = 400
PART_BYTES = {"paths": 900, "surroundings": 430, "tokens": 140, "tree": 240}
OTHER_CORPORA = 1.3  # java-debian's records are up to this much larger, so others' may be too.
SPOOL_BYTES = 200  # for each method, beside its record, while the dataset is being built
ID_BYTES = 3_000  # for each method, while a compiled step trains


class Disk(NamedTuple):
    """The bytes that a corpus still needs. Each figure is a peak, and includes the download."""

    download: float
    building: float
    training: float  # with the ids of a compiled step, as on a GPU. Without room, it is slower.

    def __str__(self) -> str:
        fetching = f"{size_text(self.download)} of download and " if self.download else ""
        building = f"{size_text(self.building)} of disk to build, and " if self.building else ""
        return f"about {fetching}{building}{size_text(self.training)} of disk to train on a GPU"


class _PaperSet(NamedTuple):
    download_bytes: float
    methods: int


PAPER_SETS = {
    "java-small": _PaperSet(0.4e9, 850_000),
    "java-med": _PaperSet(2e9, 4_000_000),
    "java-large": _PaperSet(15e9, 16_000_000),
    "java-small-preprocessed": _PaperSet(0.5e9, 750_000),
    "java-med-preprocessed": _PaperSet(3e9, 4_000_000),
    "java-large-preprocessed": _PaperSet(11e9, 16_000_000),
}
NAMES = ("python-stdlib", *DEBIAN_SETS, ALL_DEBIAN, *PAPER_SETS)


def archives(name: str) -> dict[Path, float]:
    """Where each archive of a corpus is kept, with about its size."""
    downloads = cache_folder() / "downloads"
    if name in PAPER_SETS:
        return {downloads / f"{name}.tar.gz": PAPER_SETS[name].download_bytes}
    rows = debian_archives(name) if name in DEBIAN_SETS else []
    return {downloads / Path(row["pool_path"]).name: int(row["bytes"]) for row in rows}


def key(name: str, settings: str) -> str:
    """A dataset's key that needs no archive, and is the same on every machine."""
    listed = (debian_archives(name), _NOT_OWN_CODE) if name in DEBIAN_SETS else None
    return hashlib.sha256(repr((name, listed, settings)).encode()).hexdigest()[:24]


def _missing_bytes(name: str) -> float:
    sizes = archives(name).items()
    return sum(max(n - download.bytes_present(path), 0) for path, n in sizes if not path.exists())


def disk_needed(name: str, extraction: Extraction, is_built: bool = False) -> Disk | None:
    """None for a name that is no corpus with archives. It downloads and writes nothing."""
    parts = list(DEBIAN_SETS) if name == ALL_DEBIAN else [name]
    sizes = DEBIAN_SETS | {name: one.methods for name, one in PAPER_SETS.items()}
    methods = sum(sizes.get(part, 0) for part in parts)
    if not methods:
        return None
    scale = 1 if name == "java-small" else OTHER_CORPORA
    ids = methods * ID_BYTES * scale
    if is_built:
        return Disk(0, 0, ids)
    held = extraction.view_names + ["surroundings"] * extraction.surroundings
    record = scale * (RECORD_BYTES + sum(PART_BYTES[part] for part in held))
    fetched = sum(map(_missing_bytes, parts))
    stored = fetched + methods * record * (2 if name == ALL_DEBIAN else 1)  # The parts stay.
    return Disk(fetched, stored + methods * SPOOL_BYTES, stored + ids)


def announce(name: str, extraction: Extraction, out: Path) -> None:
    """Says what building the corpus at `out` takes, and refuses a disk that is too small."""
    if disk := disk_needed(name, extraction):
        downloads, there = storage.nearest_existing(cache_folder()), storage.nearest_existing(out)
        elsewhere = 0 if downloads.stat().st_dev == there.stat().st_dev else disk.download
        _check_room(there, disk.building - elsewhere, f"{name} needs {disk}")


def _check_room(folder: Path, size: float, need: str) -> None:
    free = shutil.disk_usage(folder).free
    if free < size:
        raise Code2SeqError(
            f"{folder}: {need}, and {size_text(free)} is free; set CODE2SEQ_CACHE, or the --out "
            "of `preprocess`, to a larger disk"
        )
    log.info("%s (%s is free in %s).", need, size_text(free), folder)


def sources(name: str, mirror: str | None, skip_missing: bool, is_built: bool) -> list[Source]:
    """Downloads what the corpus still lacks.

    Args:
        is_built: Whether only the archives are wanted. Otherwise `announce` has come first.
    """
    if mirror and not re.match(r"(https?|file)://", mirror):
        raise UsageError(f"--mirror must start with http://, https:// or file://: {mirror!r}")
    if name == "python-stdlib":
        left_out = frozenset({"test", "tests", "idle_test", "dist-packages"})
        return [Source(Path(sysconfig.get_path("stdlib")), label=name, excluded=left_out)]
    make_private(cache_folder() / "downloads")
    if is_built and (missing := _missing_bytes(name)):
        need = f"{name} needs about {size_text(missing)} of download"
        _check_room(storage.nearest_existing(cache_folder()), missing, need)
    if name in DEBIAN_SETS:
        return _debian(name, mirror, skip_missing)
    (path,) = archives(name)
    download.fetch(f"{(mirror or PAPER_ROOT).rstrip('/')}/{path.name}", path)
    return [Source(path, label=path.name, keeps_build_output=True)]


def debian_archives(name: str) -> list[dict[str, str]]:
    listing = resources.files("code2seq_tf.corpus").joinpath(f"{name}.tsv").read_text("utf-8")
    return list(csv.DictReader(listing.splitlines(), delimiter="\t"))


def _debian(name: str, mirror: str | None, skip_missing: bool) -> list[Source]:
    roots = [mirror.rstrip("/")] if mirror else [apt_mirror(), *DEBIAN_FALLBACKS]
    found, gone = [], []
    for row, path in zip(debian_archives(name), archives(name), strict=True):
        try:
            _fetch_from_any(roots, row["pool_path"], path, row["sha256"])
            found.append(_project(path, row))
        except download.GoneError as error:
            gone.append(str(error))
    if gone and not (skip_missing and found):
        other = "Leave out --mirror to try Debian's archive" if mirror else "Try another --mirror"
        advice = f"{other}, or go on without them with --skip_missing."
        raise Code2SeqError("\n".join([*gone, advice]))
    for message in gone:
        log.warning("left out: %s", message)
    return found


def _project(path: Path, row: dict[str, str]) -> Source:
    if "kept" not in row:  # Java's archives are read whole.
        return Source(path, row["split"], path.name)
    kept = tuple(row["kept"].split())
    wanted = {folder for pattern in kept for folder in pattern.split("/")}
    excluded = frozenset([*_NOT_OWN_CODE, *row["left_out"].split()]) - wanted
    return Source(path, row["split"], path.name, excluded, kept=kept)


def _fetch_from_any(roots: list[str], pool_path: str, path: Path, checksum: str) -> None:
    """Tries each server in turn, and reorders `roots` so that a broken one is not asked first."""
    errors: list[download.ServerError] = []
    for root in roots:
        if errors:
            log.info("Trying %s for %s.", root, path.name)
        try:
            download.fetch(f"{root}/{pool_path}", path, checksum)
        except download.ServerError as error:
            errors.append(error)
            continue
        # A mirror that only lacks one file stays first, as it is the nearest.
        if not all(isinstance(error, download.GoneError) for error in errors):
            roots.insert(0, roots.pop(roots.index(root)))
        return
    raise type(errors[0])("\n".join(map(str, errors)))


def apt_mirror() -> str:
    """The first Debian mirror in this machine's apt sources, or else Debian's own."""
    for file in [APT_FOLDER / "sources.list", *sorted(APT_FOLDER.glob("sources.list.d/*"))]:
        if os.access(file, os.R_OK) and file.is_file():
            pattern = r"(?m)^(?:deb|URIs:)\s[^#\n]*?(https?://\S+/debian)/?(?:\s|$)"
            for match in re.finditer(pattern, file.read_text("utf-8", "replace")):
                if match[1].count("/") == 3:  # a vendor's repository lies deeper
                    return match[1]
    return "https://deb.debian.org/debian"
