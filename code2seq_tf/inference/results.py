"""What a model returns. The fields are the keys of the commands' JSON."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Suggestion:
    text: str  # in the language's own casing, or as a sentence
    subtokens: list[str]
    probability: float


@dataclass(frozen=True)
class Located:
    file: str
    line: int
    name: str  # the present name; empty for a snippet

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Prediction(Located):
    predictions: list[Suggestion]  # best first


@dataclass(frozen=True)
class Embedding(Located):
    vector: "NDArray[np.float32]"  # float32, of length 1
