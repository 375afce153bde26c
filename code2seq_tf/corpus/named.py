"""The corpora that `--data` knows by name."""

import csv
import os
import re
import shutil
import sysconfig
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from code2seq_tf.corpus import download
from code2seq_tf.errors import Code2SeqError, UsageError
from code2seq_tf.extraction.sources import Source
from code2seq_tf.support.progress import log, size_text
from code2seq_tf.support.storage import cache_folder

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
# At the peak the spool and the shards both exist. Measured on java-debian, and rounded up.
DISK_BYTES_A_METHOD = 4_000


class _PaperSet(NamedTuple):
    download_bytes: float
    methods: int


PAPER_SETS = {
    "java-small": _PaperSet(0.4e9, 750_000),
    "java-med": _PaperSet(2e9, 4_000_000),
    "java-large": _PaperSet(15e9, 16_000_000),
    "java-small-preprocessed": _PaperSet(0.5e9, 750_000),
    "java-med-preprocessed": _PaperSet(3e9, 4_000_000),
    "java-large-preprocessed": _PaperSet(11e9, 16_000_000),
}
NAMES = ("python-stdlib", *DEBIAN_SETS, ALL_DEBIAN, *PAPER_SETS)


def sources(name: str, mirror: str | None, skip_missing: bool, is_built: bool) -> list[Source]:
    """Downloads what the corpus still lacks, after saying what that takes."""
    if mirror and not re.match(r"(https?|file)://", mirror):
        raise UsageError(f"--mirror must start with http://, https:// or file://: {mirror!r}")
    if name == "python-stdlib":
        left_out = frozenset({"test", "tests", "idle_test", "dist-packages"})
        return [Source(Path(sysconfig.get_path("stdlib")), label=name, excluded=left_out)]
    downloads = cache_folder() / "downloads"
    if name in DEBIAN_SETS:
        return _debian(name, downloads, mirror, skip_missing, is_built)
    path = downloads / f"{name}.tar.gz"
    size, methods = PAPER_SETS[name]
    missing = 0 if path.exists() else max(size - download.bytes_present(path), 0)
    _announce(name, missing, 0 if is_built else methods)
    download.fetch(f"{(mirror or PAPER_ROOT).rstrip('/')}/{path.name}", path)
    return [Source(path, label=path.name, keeps_build_output=True)]


def _announce(name: str, download_bytes: float, methods: int) -> None:
    needed = download_bytes + methods * DISK_BYTES_A_METHOD
    if not needed:
        return
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    free = shutil.disk_usage(folder).free
    fetching = f"{size_text(download_bytes)} of download and " if download_bytes else ""
    need = f"{name} needs about {fetching}{size_text(needed)} of disk"
    if free < needed:
        raise Code2SeqError(
            f"{folder}: {need}, and {size_text(free)} is free; set CODE2SEQ_CACHE to a larger disk"
        )
    log.info("%s in %s (%s free).", need, folder, size_text(free))


def debian_archives(name: str) -> list[dict[str, str]]:
    listing = resources.files("code2seq_tf.corpus").joinpath(f"{name}.tsv").read_text("utf-8")
    return list(csv.DictReader(listing.splitlines(), delimiter="\t"))


def _debian(
    name: str, downloads: Path, mirror: str | None, skip_missing: bool, is_built: bool
) -> list[Source]:
    rows = debian_archives(name)
    paths = [downloads / Path(row["pool_path"]).name for row in rows]
    missing = sum(int(row["bytes"]) for row in rows) - sum(map(download.bytes_present, paths))
    _announce(name, max(missing, 0), 0 if is_built else DEBIAN_SETS[name])
    roots = [mirror.rstrip("/")] if mirror else [apt_mirror(), *DEBIAN_FALLBACKS]
    found, gone = [], []
    for row, path in zip(rows, paths, strict=True):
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
