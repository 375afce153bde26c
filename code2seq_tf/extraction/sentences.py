"""Sentences as targets: from text to words, and from words back to a sentence."""

import re

from code2seq_tf.extraction import subtokens

_END = re.compile(r"(?<!\be\.g)(?<!\bi\.e)(?<!\bvs)(?<!\bcf)[.!?](?=\s|$)")
_DOC_TOKEN = re.compile(r"[^\W\d_]+'(?:s|t)\b|[^\W\d_]+|\d+|,")
_CAPTION_TOKEN = re.compile(r"[^\W_]+|[^\s|]")
_STRAIGHT_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")


def first_sentence(text: str) -> str:
    return _END.split(" ".join(text.split()), maxsplit=1)[0].strip()


def doc_words(sentence: str) -> list[str]:
    """Identifiers split as they do in code, so that the model can copy them."""
    words: list[str] = []
    for token in _DOC_TOKEN.findall(sentence.translate(_STRAIGHT_QUOTES)):
        words += subtokens.split(token) if token.isalpha() else [token.lower()]
    return words if any(word.isalpha() for word in words) else []


def caption_words(text: str) -> list[str]:
    """Punctuation is kept and identifiers stay whole, as CodeNN's BLEU counts them."""
    return _CAPTION_TOKEN.findall(text.translate(_STRAIGHT_QUOTES).lower())


def join(words: list[str]) -> str:
    """A sentence with a capital, its punctuation closed up, and an end mark."""
    text = " ".join(words)
    text = re.sub(r" ([,.;:?!)#])", r"\1", text).replace("( ", "(").replace(" ' ", "'")
    text = re.sub(r"\bi\b(?!\.)", "I", text)
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")
