"""What a model returns. The fields are the keys of the commands' JSON."""

from dataclasses import dataclass, field, is_dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

from code2seq_tf.extraction import sentences, subtokens
from code2seq_tf.extraction.reading import SourceMethod
from code2seq_tf.inference.backends.base import Beam

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def plain(value: Any) -> Any:
    """A result or an array, as JSON can hold it. A field whose value is None is left out."""
    if not is_dataclass(value):
        return value.tolist()
    return {name: part for name, part in vars(value).items() if part is not None}


@dataclass(frozen=True)
class Twin:
    """A like method in another file, whose name a suggestion has or was adapted from."""

    file: str
    line: int
    name: str

    def credit(self, suggested: str) -> str:
        """Such as "as at Shelf.java:12", or "after getWidth at Box.java:7"."""
        is_same = subtokens.split(suggested) == subtokens.split(self.name)
        return f"{'as' if is_same else f'after {self.name}'} at {self.file}:{self.line}"


@dataclass(frozen=True)
class Suggestion:
    text: str  # in the language's own casing, or as a sentence
    subtokens: list[str]
    probability: float
    is_unsure: bool | None = None  # None for all but a doc sentence
    twin: Twin | None = None

    @property
    def confidence(self) -> float:
        """The probability that is shown."""
        return self.probability


class Sentence(Suggestion):
    """A doc sentence or a caption."""

    @property
    def confidence(self) -> float:
        """Any whole sentence is improbable, so this is the geometric mean over its words and its
        end."""
        return sentences.word_probability(self.subtokens, self.probability)


@dataclass(frozen=True)
class Located:
    """Where a method's name is. Columns count characters from 1, in the file as it was saved."""

    file: str
    line: int
    column: int = field(default=1, kw_only=True)
    end_column: int = field(default=1, kw_only=True)  # just after the name
    name: str  # the present name; empty for a snippet

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


class Location(TypedDict):
    file: str
    line: int
    column: int
    end_column: int
    name: str


def location(of: SourceMethod | Located) -> Location:
    """The fields of `Located`, as arguments for any of its subclasses."""
    at = of.name_range if isinstance(of, SourceMethod) else of
    return Location(
        file=of.file, line=at.line, column=at.column, end_column=at.end_column, name=of.name
    )


@dataclass(frozen=True)
class Prediction(Located):
    predictions: list[Suggestion]  # best first


@dataclass(frozen=True)
class Embedding(Located):
    vector: "NDArray[np.float32]"  # float32, of length 1


class Weighing(NamedTuple):
    beams: list[Beam]  # the model's own names, best first, less those that the class has
    # For each name, the probability of each word that the model has room for, and then of the end.
    chances: dict[tuple[str, ...], list[float]]
