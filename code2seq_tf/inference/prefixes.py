"""The start of a name, as a user has typed it."""

import re

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import subtokens

MAX_LENGTH = 200  # characters


class Prefix:
    """Only its letters and digits count, so `getu`, `get_u` and `GetU` are one prefix.

    A model writes no digits. A word ends where digits were typed, and they are put back there.
    """

    def __init__(self, text: str = "") -> None:
        if not isinstance(text, str) or len(text) > MAX_LENGTH:
            raise UsageError(f"--prefix must be text of at most {MAX_LENGTH} characters")
        self.words: list[str] = []  # as the user's capitals and separators divide them
        self._digits: dict[int, str] = {}  # by the number of letters before them
        for part in re.split(r"(\d)", text):
            self.words += subtokens.split(part)
            if part.isdecimal():
                place = len("".join(self.words))
                self._digits[place] = self._digits.get(place, "") + part
        self.letters = "".join(self.words)

    def __bool__(self) -> bool:
        return bool(self.letters or self._digits)

    def after(self, done: int, word: str) -> int | None:
        """How many letters are matched if this word follows the first `done`. None if it cannot."""
        if 0 in self._digits:  # No name starts with a digit.
            return None
        if done >= len(self.letters):
            return done
        end = done + len(word)
        if not word.startswith(self.letters[done:end]):
            return None
        if any(done < place < end for place in self._digits):
            return None
        return min(end, len(self.letters))

    def fits(self, words: list[str]) -> bool:
        """Whether a name of these words starts so."""
        done = 0
        for word in words:
            if (further := self.after(done, word)) is None:
                return False
            done = further
        return done == len(self.letters)

    def with_digits(self, name: str) -> str:
        """A name that fits, with the digits that were typed in place of any that it has there."""
        if not self._digits:
            return name
        spelt, done = [], 0
        for character in name:
            if character.isalpha():
                done += 1
                spelt.append(character + self._digits.get(done, ""))
            elif not character.isdecimal() or done > max(self._digits):
                spelt.append(character)
        return "".join(spelt)


NO_PREFIX = Prefix()
