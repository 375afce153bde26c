"""What a review gives. The fields of a finding are the keys of the command's JSON."""

from dataclasses import dataclass

from code2seq_tf.inference.results import Located, Twin


@dataclass(frozen=True)
class Finding(Located):
    suggestion: str  # empty if no name is likely, free in the class, and the author's to choose
    probability: float  # of the suggestion; 0 if the model did not make it
    rule: str
    reason: str  # follows the name in a sentence: "says remove, but adds to `vaults`"
    fingerprint: str  # tells it from the others in its file, and stays when lines move
    twin: Twin | None = None  # where the project has the suggestion, or the like of it

    @property
    def message(self) -> str:
        message = f"{self.name} {self.reason}"
        if self.suggestion:
            message += f"; consider {self.suggestion}"
        if self.probability:
            message += f" ({self.probability:.0%})"
        return f"{message}, {self.twin.credit(self.suggestion)}" if self.twin else message
