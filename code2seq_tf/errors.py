"""The errors that a user can cause and mend. Their messages name the file and the cause."""


class Code2SeqError(Exception):
    """A failure with a message for the user. The commands print it and exit with 1."""


class UsageError(Code2SeqError):
    """A wrong call: a setting out of range, or settings that conflict. Exit code 2."""


class InputError(Code2SeqError):
    """One input that cannot be read. `reason` is its key in a dataset's report."""

    def __init__(self, reason: str, detail: str, line: int = 0) -> None:
        super().__init__(reason, detail, line)
        self.reason = reason
        self.detail = detail
        self.line = line

    def __str__(self) -> str:
        return self.detail
