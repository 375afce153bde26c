"""Finds the project of each scored method among the sources that its dataset was made from."""

import functools
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from code2seq_tf.config import Extraction
from code2seq_tf.corpus import splits
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.contexts import Example
from code2seq_tf.extraction.reading import MethodReader
from code2seq_tf.extraction.sources import Source
from code2seq_tf.project.naming import project
from code2seq_tf.project.naming.neighbours import ProfiledFile
from code2seq_tf.project.naming.project import ProjectNames, TwinReranker
from code2seq_tf.project.naming.ranker import Ranker
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import ProjectItem

_SAMPLE = 2_000  # training examples, which show the folders that all projects share

# Those of one project in one language, by the names that examples give them.
Files = dict[str, ProfiledFile]


class ScoredProjects:
    def __init__(self, found: Sequence[Files], ranker: Ranker) -> None:
        self._of_file: dict[str, tuple[ProjectNames, ProfiledFile]] = {}
        for files in found:
            whole = ProjectNames(list(files.values()), ranker)
            self._of_file |= {name: (whole, file) for name, file in files.items()}

    def reranker_for(self, example: Example) -> TwinReranker | None:
        if example.file not in self._of_file:
            return None
        whole, file = self._of_file[example.file]
        return whole.reranker_for(file, example.line, example.name)


def read(
    sources: Sequence[Source], dataset: Dataset, split: str, encoding: str | None = None
) -> list[Files]:
    """Each source is one project, unless its folders were given to different splits."""
    scored = {example.file for example in dataset.examples(split)}
    found = defaultdict[tuple[object, ...], Files](dict)
    for source in (one for one in sources if one.split in (None, split)):
        folder_of = _whole if source.split else _project_folders(dataset, scored)
        wanted = set(map(folder_of, scored))
        reader = MethodReader(Extraction(), dataset.languages, None, encoding)
        files = (one for one in reader.open_source(source) if folder_of(one.file) in wanted)
        indexed = project.refresh((ProjectItem(None, one) for one in files), RefreshLog())
        for (opened, _), file in zip(indexed, project.files_of(indexed), strict=True):
            found[source, folder_of(opened.file), opened.language][opened.file] = file
    return [files for files in found.values() if not scored.isdisjoint(files)]


def _whole(file: str) -> str:
    return ""


def _project_folders(dataset: Dataset, scored: set[str]) -> Callable[[str], str]:
    if dataset.summary.get("split_by") == "file" or not dataset.size("training"):
        return _whole
    others = (one.file for one in itertools.islice(dataset.examples("training"), _SAMPLE))
    routes = [_folders(file) for file in {*scored, *others}]
    return functools.partial(_folder_below, len(os.path.commonprefix(routes)))  # noqa: RUF071


def _folder_below(depth: int, file: str) -> str:
    """The folder at this depth, or the next one if that only names a split."""
    folders = _folders(file)
    depth += any(map(splits.folder_split, folders[depth : depth + 1]))
    return "/".join(folders[: depth + 1])


def _folders(file: str) -> list[str]:
    return re.split(r"[/\\!]", file)[:-1]
