"""The surroundings view: what a method's file says about it. docs/surroundings.md has the kinds."""

from collections.abc import Sequence

from code2seq_tf.config import Extraction
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.surroundings import members, own, siblings
from code2seq_tf.extraction.surroundings.neighbours import FileMethods
from code2seq_tf.extraction.surroundings.places import Placed
from code2seq_tf.extraction.tree import Method


class Surroundings:
    """Describes the methods of one file. The cost grows in line with the file's size."""

    def __init__(self, methods: Sequence[Method], language: Language, settings: Extraction) -> None:
        self._file = FileMethods(methods, language)
        self._settings = settings

    def of(self, number: int, terminals: list[str]) -> list[Placed]:
        """`terminals` are those of the method's own tree, with its name hidden."""
        file = self._file
        method = file.methods[number]
        found = own.outline(method, terminals, file.facts[number], file.language)
        if self._settings.target == "name":  # otherwise the comment is what is to be written
            found += own.comments(method, file.language)
        found += members.supertypes(method)
        found += members.fields(file, number, terminals)
        found += members.callers(file, number)
        found += siblings.siblings(file, number, terminals)
        if self._settings.target == "doc":
            found += siblings.sibling_docs(file, number)
        return found

    def taken(self, number: int) -> list[str]:
        """The names that the method's class already has with the same parameters."""
        return members.taken(self._file, number)
