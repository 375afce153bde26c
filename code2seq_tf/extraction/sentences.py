"""Sentences as targets: from text to words, and from words back to a sentence."""

import functools
import re
from collections.abc import Callable
from typing import Any

from code2seq_tf.extraction import subtokens

MAX_COMMENT_CHARACTERS = 4_000
_END = re.compile(r"(?<!\be\.g)(?<!\bi\.e)(?<!\bvs)(?<!\bcf)[.!?](?=\s|$)")
_DOC_TOKEN = re.compile(r"[^\W\d_]+'(?:s|t)\b|[^\W\d_]+|\d+|,")
_ASCII_TOKEN = re.compile(r"[A-Za-z0-9]+|\S")
_STRAIGHT_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")

# Scripts that put no space between words. Without a dictionary, a character stands for a word.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_KATAKANA = r"\p{Katakana}\u30fc"  # a run of these is one borrowed word
_WIDE_MARKS = r"\u3001-\u303f\uff01-\uff20"


@functools.cache
def _unicode_pattern(pattern: str) -> Any:
    import regex  # It knows scripts and combining marks, which `re` does not.

    return regex.compile(pattern, regex.VERSION1)


def tokens(text: str) -> list[str]:
    """Words in any script, and each mark of punctuation by itself."""
    if text.isascii():
        return _ASCII_TOKEN.findall(text)
    spaced = rf"[[\p{{L}}\p{{N}}\p{{M}}]--[{_UNSPACED}{_KATAKANA}]]"
    pattern = rf"[{_UNSPACED}]\p{{M}}*|[{_KATAKANA}]+|{spaced}+|\S"
    return list(_unicode_pattern(pattern).findall(text))


def first_sentence(text: str) -> str:
    return _END.split(" ".join(text.split()), maxsplit=1)[0].strip()


def doc_words(sentence: str) -> list[str]:
    """Identifiers split as they do in code, so that the model can copy them."""
    words: list[str] = []
    for token in _DOC_TOKEN.findall(sentence.translate(_STRAIGHT_QUOTES)):
        if token.isalpha():
            words += [part for word in subtokens.split(token) for part in tokens(word)]
        else:
            words.append(token.lower())
    return words if any(word.isalpha() for word in words) else []


def summary(comment: str, plain_text: Callable[[str], str]) -> list[str]:
    """The words of a doc comment's first sentence."""
    if not comment:
        return []
    return doc_words(first_sentence(plain_text(comment[:MAX_COMMENT_CHARACTERS])))


def caption_words(text: str) -> list[str]:
    """Punctuation is kept and identifiers stay whole, as CodeNN's BLEU counts them."""
    return tokens(text.translate(_STRAIGHT_QUOTES).lower().replace("|", " "))


def word_probability(words: list[str], probability: float) -> float:
    """The geometric mean over a sentence's words and its end."""
    return float(probability ** (1 / (len(words) + 1)))


def join(words: list[str]) -> str:
    """A sentence with a capital, its punctuation closed up, and an end mark."""
    text = " ".join(words)
    text = re.sub(r" ([,.;:?!)#])", r"\1", text).replace("( ", "(").replace(" ' ", "'")
    text = re.sub(r"\bi\b(?!\.)", "I", text)
    end_mark = "."
    if not text.isascii():
        unspaced = f"[{_UNSPACED}{_KATAKANA}{_WIDE_MARKS}]"
        text = _unicode_pattern(f"(?<={unspaced}) (?={unspaced})").sub("", text)
        if _unicode_pattern(unspaced).match(text[-1]):
            end_mark = ""
    if text.endswith((".", "?", "!")):
        end_mark = ""
    return text[:1].upper() + text[1:] + end_mark
