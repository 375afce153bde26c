"""What the user asks of `code2seq table`, and the settings that follow for each row."""

import functools
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.config import Architecture, Corpus, Extraction
from code2seq_tf.corpus import cache, forms, named
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import UsageError
from code2seq_tf.experiments.catalogue import TABLES, Row, Table

MOST_SEEDS = 100
# A row's name is also a folder's, and a cell of Markdown and CSV.
_ROW_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}")


@dataclass(frozen=True, kw_only=True)
class Job:
    name: str  # a key of `TABLES`
    data: str
    out: Path
    settings: dict[str, Any] = field(default_factory=dict)  # flags of `train`, for all rows
    access: cache.Access = field(default_factory=cache.Access)
    own_rows: tuple[Row, ...] = ()
    only: tuple[str, ...] | None = None  # the rows that this process runs
    seed_count: int = 1
    split: str = "test"
    test_examples: int | None = None
    restart: bool = False

    def __post_init__(self) -> None:
        config.check_range("seeds", self.seed_count, 1, MOST_SEEDS)
        if self.test_examples is not None:
            config.check_range("test_examples", self.test_examples, 1)
        for name in (own := [row.name for row in self.own_rows]):
            if not _ROW_NAME.fullmatch(name):
                raise UsageError(f"--row {name!r}: a name is letters and digits, with - _ . or +")
            if own.count(name) > 1:
                raise UsageError(f"--row {name} is given twice")
        names = [row.name for row in self.rows]
        if self.name == "statistics" and names:
            raise UsageError("the statistics are not of models, so they take no rows")
        if self.name != "statistics" and not names:
            raise UsageError("give each row as --row 'NAME: FLAGS'")
        if unknown := [name for name in self.only or () if name not in names]:
            raise UsageError(f"--rows: no row {unknown[0]!r}; there are {', '.join(names)}")

    @property
    def table(self) -> Table:
        return TABLES[self.name]

    @property
    def rows(self) -> list[Row]:
        """The table's rows and then the user's, which replace those of the same name."""
        return list({row.name: row for row in (*self.table.rows, *self.own_rows)}.values())

    @property
    def seeds(self) -> range:
        first = self.settings.get("seed", 0)
        return range(first, first + self.seed_count)

    def runs(self, row: Row) -> bool:
        return self.only is None or row.name in self.only

    def settings_of(self, row: Row | None = None) -> dict[str, Any]:
        """From the weakest to the strongest: the table's, the user's and the row's."""
        own = row.settings if row else {}
        shared = self.table.settings | self.settings
        if "init_from" in own:  # The base model says how source is read, and what the network is.
            fixed = config.names(Extraction, Architecture) - {"target"}
            shared = {name: value for name, value in shared.items() if name not in fixed}
        settings = shared | own
        if "views" not in self.settings and not self._can_choose_views:
            settings.pop("views", None)
        return settings

    @functools.cached_property
    def _can_choose_views(self) -> bool:
        """A dataset has its views already, and `.c2s` rows hold nothing but paths."""
        path = Path(self.data)
        if self.data in named.NAMES and not path.is_dir():
            return not self.data.endswith("-preprocessed")
        if not path.exists() or Dataset.is_at(path):
            return False
        inputs = forms.identify(forms.resolve([path]), config.pick(Corpus, self.settings))
        return forms.kind_of(inputs) != "c2s"
