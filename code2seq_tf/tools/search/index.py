"""The index, as the Python API has it."""

import functools
from collections.abc import Iterable
from pathlib import Path

from code2seq_tf.config import check_range
from code2seq_tf.inference import predictor
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Embedding
from code2seq_tf.project.refreshing import RefreshLog
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import duplicates, search, similar, vectors
from code2seq_tf.tools.search.catalogue import Catalogue


class Index:
    """The methods in some files, folders or archives, kept in their project's stored index.

    Each call first reads the files that have changed. It logs what it could not read, and raises
    if an input that you named failed.

    Args:
        model: What makes the vectors. By default, the newest bundled model.
        language: Overrides the extension of a file that is named, and filters a folder.
        encoding: That of the files, if they are not UTF-8.

    >>> code2seq_tf.Index("Box.java").search("closes the stream")[0].name
    'close'
    """

    def __init__(
        self,
        paths: str | Path | Iterable[str | Path] = ".",
        *,
        model: Model | None = None,
        language: str | None = None,
        encoding: str | None = None,
    ) -> None:
        listed = [paths] if isinstance(paths, str | Path) else list(paths)
        self._selection, self._given_model = Selection(listed, language, encoding), model

    def search(self, phrase: str, top: int = 10, *, tests: bool = False) -> list[search.Match]:
        """The methods that best fit an English phrase, best first.

        Args:
            tests: Whether tests are searched too.

        >>> [one.name for one in code2seq_tf.Index("Box.java").search("lengths")]
        ['getLength']
        """
        check_range("top", top, 1)
        return search.PhraseSearch(self._catalogue()).search(phrase, top, tests).matches

    def similar(self, query: str, top: int = 10) -> list[similar.Neighbour]:
        """The methods whose vectors are nearest to that of `FILE:LINE` or of a method's text.

        >>> [one.name for one in code2seq_tf.Index("Box.java").similar("Box.java:2")]
        ['getLength', 'close']
        """
        check_range("top", top, 1)
        selection, refresh_log = self._selection, RefreshLog()
        method = similar.find_query(self._model, query, selection.language, selection.encoding)
        found = similar.nearest(self._model, method, selection, top, refresh_log)
        refresh_log.raise_errors()
        return found

    def duplicates(
        self, min_lines: int = duplicates.MIN_LINES, *, tests: bool = False
    ) -> list[duplicates.DuplicateGroup]:
        """The groups of methods that do the same thing, from the largest likely saving.

        Args:
            min_lines: The fewest lines of code in a method that is compared.
            tests: Whether tests are compared too.

        >>> code2seq_tf.Index("Box.java").duplicates(min_lines=1)  # Accessors are left out.
        []
        """
        check_range("min_lines", min_lines, 1)
        return duplicates.find(self._catalogue(), min_lines, tests)

    def embed(self) -> list[Embedding]:
        """As `Model.embed`, but only the files that have changed go through the model.

        >>> [one.line for one in code2seq_tf.Index("Box.java").embed()]
        [2, 3, 4]
        """
        refresh_log = RefreshLog()
        blocks = list(vectors.blocks(self._model, self._selection, refresh_log))
        refresh_log.raise_errors()
        return [one for block in blocks for one in block.embeddings()]

    @functools.cached_property
    def _model(self) -> Model:
        return self._given_model or predictor.load()

    def _catalogue(self) -> Catalogue:
        refresh_log = RefreshLog()
        catalogue = Catalogue.of(self._selection, refresh_log)
        refresh_log.raise_errors()
        return catalogue
