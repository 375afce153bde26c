"""A project offers a method the names of its twins, and ranks them with the model's own."""

import functools
import os
from collections.abc import Iterable, Sequence

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.reading import SourceFile
from code2seq_tf.inference.prefixes import Prefix
from code2seq_tf.inference.ranking import Ranked, RerankerFor
from code2seq_tf.inference.results import Twin
from code2seq_tf.project import refreshing
from code2seq_tf.project.naming import profiles
from code2seq_tf.project.naming.evidence import Evidence
from code2seq_tf.project.naming.neighbours import Neighbours, ProfiledFile, QueryMethod
from code2seq_tf.project.naming.profiles import FileProfile
from code2seq_tf.project.naming.ranker import Ranker
from code2seq_tf.project.refreshing import Indexed, RecordMaker, RefreshLog
from code2seq_tf.project.store import Record
from code2seq_tf.project.walking import ProjectItem
from code2seq_tf.support.text import printable


def _record_of(opened: SourceFile) -> Record:
    """A file's faults are left to those who are asked about the file itself."""
    try:
        parsed = examples.parse(opened.source.text, opened.language, "tree-sitter")
    except InputError:
        return Record([], [], {})
    profile = profiles.of_file(list(parsed.methods), languages.load(opened.language), opened.source)
    return Record([], [], profile.to_arrays())


def _records_of(files: list[SourceFile]) -> list[Record]:
    return [_record_of(opened) for opened in files]


def refresh(found: Iterable[ProjectItem], refresh_log: RefreshLog) -> list[Indexed]:
    """Brings the stored profiles of these files up to date."""
    digest = refreshing.code_digest("profiles")
    maker = RecordMaker("Reading the project", digest, 400_000, _records_of, lambda: _records_of)
    return refreshing.refresh(found, maker, refresh_log)


def file_of(opened: SourceFile, profile: FileProfile) -> ProfiledFile:
    name = printable(os.path.realpath(opened.path)) if opened.path else opened.file
    return ProfiledFile(name, opened.source.digest(), profile)


def files_of(indexed: Iterable[Indexed]) -> list[ProfiledFile]:
    return [file_of(opened, FileProfile.from_arrays(record.arrays)) for opened, record in indexed]


class TwinReranker:
    """A project's names for one method, and its ranking. It is a `ranking.Reranker`."""

    def __init__(self, project: "ProjectNames", query: QueryMethod, is_relative: bool) -> None:
        self._project, self._query, self._is_relative = project, query, is_relative
        self.evidence = Evidence(project.neighbours, query)
        self.offers = self.evidence.offers

    @property
    def inherited(self) -> set[str]:
        return self._project.neighbours.inherited(self._query)

    def offers_with(self, prefix: Prefix) -> list[str]:
        return self.evidence.offers_with(prefix)

    def ranked(
        self, names: Sequence[str], probabilities: Sequence[Sequence[float]]
    ) -> list[Ranked]:
        shares = self._project.ranker.probabilities(self.evidence.rows(names, probabilities))
        pairs = sorted(zip(names, shares, strict=True), key=lambda pair: -pair[1])
        return [Ranked(name.split("|"), share, self._twin(name)) for name, share in pairs]

    def _twin(self, name: str) -> Twin | None:
        number, neighbours = self.evidence.twin(name), self._project.neighbours
        if number is None:
            return None
        file, method = neighbours.files[number].name, neighbours.methods[number]
        if self._is_relative:
            file = _relative(file, os.getcwd())
        return Twin(file, method.saved_line, method.name)


_relative = functools.lru_cache(maxsize=4096)(os.path.relpath)


class ProjectNames:
    """The methods of one project in one language. It is a `ranking.NameSource`."""

    def __init__(self, files: Sequence[ProfiledFile], ranker: Ranker) -> None:
        self.neighbours, self.ranker = Neighbours(files), ranker
        self._profiles = {file.digest: file.profile for file in files}

    def reranker_for(
        self, file: ProfiledFile, line: int, name: str, is_relative: bool = False
    ) -> TwinReranker | None:
        """`line` is that of the method's name in the parser's text."""
        for number, method in enumerate(file.profile.methods):
            if method.line == line and method.name == name:
                return TwinReranker(self, QueryMethod(file, number), is_relative)
        return None

    def around(self, opened: SourceFile) -> RerankerFor:
        profile = self._profiles.get(opened.source.digest())
        if profile is None:  # It is an editor's buffer, or a file that the project leaves out.
            profile = FileProfile.from_arrays(_record_of(opened).arrays)
        # A twin's path is spelt as the method's own is.
        is_relative = opened.path is not None and not os.path.isabs(opened.file)
        return functools.partial(
            self.reranker_for, file_of(opened, profile), is_relative=is_relative
        )
