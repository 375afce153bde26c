"""The methods of some files with their bags of terms. It needs a parse alone, and no model."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages
from code2seq_tf.extraction.languages.base import is_test_folder
from code2seq_tf.extraction.reading import Problem, SourceFile
from code2seq_tf.extraction.silencing import Silenced
from code2seq_tf.inference.results import Located
from code2seq_tf.project import refreshing
from code2seq_tf.project.refreshing import Indexed, RecordMaker, RefreshLog
from code2seq_tf.project.store import Record
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import terms

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class IndexedMethod(Located):
    """A method with a body."""

    first_line: int
    end_line: int
    start: int  # This and `end` are offsets into its file's `source.data`.
    end: int
    code_lines: int  # its heading as one, and its body without blanks, comments and lone brackets
    steps: int  # such as calls, branches and operators
    digest: int  # of its code, without the names of its variables
    owner: str  # the name of its class
    is_override: bool
    is_silenced: bool
    is_nameless: bool  # a constructor or an anonymous function
    is_test: bool  # by its own heading or that of a method around it, whatever its file
    opened: SourceFile = field(repr=False, compare=False)

    def holds(self, other: "IndexedMethod") -> bool:
        """Whether the other is declared inside this one."""
        return self.file == other.file and self.start < other.start < self.end


class Bags(NamedTuple):
    """One kind of term, for one method after the other. A term may be repeated."""

    terms: NDArray[np.uint32]
    sizes: Integers  # for each method

    def owners(self) -> NDArray[np.int32]:
        """The method that each term belongs to."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)


def record_of(opened: SourceFile) -> Record:
    source, language = opened.source, languages.load(opened.language)
    try:
        parsed = examples.parse(source.text, opened.language, "tree-sitter", with_nameless=True)
    except InputError as error:
        return Record([], [Problem("", error.line, 0, error.reason, error.detail, True)], {})
    rows: list[list[object]] = []
    bags: dict[str, list[list[int]]] = {kind: [] for kind in (*terms.BAGS, "pairs")}
    silenced = Silenced(source, language)
    test_end = silence_end = 0  # What is declared inside a method shares these two traits.
    for method in parsed.methods:
        spans = method.tree.spans
        if (
            not method.has_body
            or len(spans) < 2
            or (method.name_leaf < 0 and not method.is_nameless)
        ):
            continue
        start, end = spans[0]
        name = source.range(
            *(spans[method.name_leaf] if method.name_leaf >= 0 else (start, start + 1))
        )
        whole = source.range(start, end)
        place = [name.line, name.column, name.end_column, whole.line, whole.end_line, start, end]
        starts = (offset for offset, _ in spans[terms.body_of(method) + 1 :])
        first = source.line_start(spans[max(method.name_leaf, 0)][0])
        code_lines = len({first, *map(source.line_start, starts)})
        if language.test_header.search(method.header):
            test_end = max(test_end, end)
        if method in silenced:
            silence_end = max(silence_end, end)
        pairs, digest = terms.pairs(method, language)
        facts = [
            code_lines,
            terms.steps(method),
            digest,
            method.owner,
            language.is_override(method),
        ]
        traits = [start < silence_end, method.is_nameless, start < test_end]
        rows.append([method.name, *place, *facts, *traits])
        bags["pairs"].append(pairs)
        for kind, make in terms.BAGS.items():
            bags[kind].append([] if method.is_nameless else make(method, language))
    arrays = {}
    for kind, own in bags.items():
        arrays[kind] = np.array([term for bag in own for term in bag], "<u4").tobytes()
        arrays[f"{kind} sizes"] = np.array([len(bag) for bag in own], "<u4").tobytes()
    problems = []
    if parsed.error:
        place = list(source.place(source.offset(*parsed.error)))
        message = "syntax error; a method near it may be missing or cut short"
        problems.append(Problem("", place[0], place[1], "syntax_error", message))
    return Record(rows, problems, arrays)


def _records_of(files: list[SourceFile]) -> list[Record]:
    return [record_of(opened) for opened in files]


class Catalogue:
    """Methods are numbered from 0, in the order of their files.

    Args:
        paths: Those that the user named.
    """

    def __init__(
        self, files: list[Indexed], with_nameless: bool = False, paths: Sequence[str | Path] = ()
    ) -> None:
        self.files, self.paths = files, paths
        rows = [(one.opened, row) for one in files for row in one.record.methods]
        self._is_kept = np.array([with_nameless or not row[-2] for _, row in rows], bool)
        self._rows = list(itertools.compress(rows, self._is_kept))
        sizes = np.array([len(one.record.methods) for one in files], int)
        self.file_numbers: Integers = np.repeat(np.arange(len(files)), sizes)[self._is_kept]

    def with_nameless(self) -> "Catalogue":
        """With constructors and anonymous functions too."""
        return Catalogue(self.files, True, self.paths)

    @classmethod
    def of(cls, selection: Selection, refresh_log: RefreshLog) -> "Catalogue":
        """Refreshes the index for these files. One that is reached twice counts once."""
        digest = refreshing.code_digest("catalogue")
        maker = RecordMaker("Parsing", digest, 600_000, _records_of, lambda: _records_of)
        found = selection.walk(Extraction(), list(languages.LANGUAGES))
        distinct: dict[object, Indexed] = {}
        for one in refreshing.refresh(found, maker, refresh_log):
            distinct.setdefault(one.opened.identity, one)
        return cls(list(distinct.values()), paths=selection.paths)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, number: int) -> IndexedMethod:
        opened, (name, line, column, end_column, *rest) = self._rows[number]
        columns = {"column": column, "end_column": end_column}
        return IndexedMethod(opened.file, line, name, *rest, opened=opened, **columns)  # type: ignore[misc]

    def __iter__(self) -> Iterator[IndexedMethod]:
        return map(self.__getitem__, range(len(self)))

    def are_tests(self) -> NDArray[np.bool_]:
        """For each method, whether it is a test, or in a file or a folder of tests.

        The folders that hold all the files may have any name.
        """
        files = [one.opened for one in self.files]
        routes = [os.path.abspath(one.file).split(os.sep)[:-1] for one in files]
        shared = len(os.path.commonprefix(routes))  # noqa: RUF071  # These are lists.
        by_file = [
            languages.load(one.language).is_test_code(one.file, one.source.text, route[shared:])
            for one, route in zip(files, routes, strict=True)
        ]
        by_heading = np.array([row[-1] for _, row in self._rows], bool)
        return np.asarray(np.array(by_file, bool)[self.file_numbers] | by_heading)

    def are_unasked_tests(self) -> NDArray[np.bool_]:
        """As `are_tests`, but to name a folder of tests is to ask for them."""
        named = (one for one in map(Path, self.paths) if is_test_folder(one.name))
        folders = tuple(os.path.join(os.path.abspath(one), "") for one in named)
        asked = [os.path.abspath(one.opened.file).startswith(folders) for one in self.files]
        return np.asarray(self.are_tests() & ~np.array(asked, bool)[self.file_numbers])

    def bags(self, kind: str) -> Bags:
        def joined(name: str) -> NDArray[np.uint32]:
            parts = (one.record.arrays.get(name, b"") for one in self.files)
            return np.frombuffer(b"".join(parts), "<u4")

        sizes = joined(f"{kind} sizes").astype(np.int64)
        return Bags(joined(kind)[np.repeat(self._is_kept, sizes)], sizes[self._is_kept])
