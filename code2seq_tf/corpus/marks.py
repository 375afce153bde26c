"""Takes out the marks that other tools write into code and sentences, which are not words."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

# A decoder's marks for the start of a sentence, its end, and the padding after that.
_FRAME = (
    r"(?:<(?i:/?s|sos|bos|eos|pad|start|end)>|<NULL>|\[(?:CLS|SEP|PAD)\]|<\|(?:endoftext|pad)\|>)"
)
_FRAME_ANYWHERE = re.compile(_FRAME)
_FRAME_AT_AN_END = re.compile(rf"^\s*{_FRAME}|{_FRAME}\s*$")
_LIKE_A_MARK = re.compile(r"(?<!\S)(?:<[^\s<>]+>|\[[A-Z]+\]|[A-Z]+_[A-Z]+)(?!\S)|\\n|&[a-z]+;")
_FEWEST_ROWS = 4


def plain_pair(code: str, texts: list[str]) -> tuple[str, list[str]]:
    """In the code-docstring corpus, DCNL is a line end, DCSP a space and DCTB a tab."""
    if " DCNL " in code and "\n" not in code.strip():
        lines = [line.strip() for line in code.split(" DCNL ")]
        code = "\n".join(re.sub(r" ?\bDC(SP|TB)\b ?", _white_space, line) for line in lines)
        texts = [without_quotes(text) for text in texts]
    return _without_frame(code), [plain_text(text) for text in texts]


def plain_text(text: str) -> str:
    """Also joins the pieces of a word that byte-pair encoding cut, as in `sub@@ token`."""
    return re.sub(r"(?<=\w)@@ (?=\w)", "", _without_frame(text)).replace(" DCNL ", " ")


def without_quotes(text: str) -> str:
    """The code-docstring corpus writes each text as a string in single quotes."""
    inner = text.strip()[1:-1]
    is_quoted = text.strip() == f"'{inner}'" and "'" not in inner.replace("\\'", "")
    return inner.replace("\\'", "'") if is_quoted else text


def doubts(rows: Collection[str]) -> Iterator[str]:
    """A warning if nearly all of these plain codes or texts seem to have an unknown mark."""
    counts = Counter(
        mark for row in rows if "\n" not in row for mark in sorted(set(_LIKE_A_MARK.findall(row)))
    )
    for mark, count in counts.most_common(1):
        if count >= max(0.9 * len(rows), _FEWEST_ROWS):
            yield f"nearly every row has {mark}; if that is another tool's mark, take it out"


def _white_space(mark: re.Match[str]) -> str:
    return " " if mark[1] == "SP" else "\t"


def _without_frame(text: str) -> str:
    """A text with no mark at either end may speak of one, such as HTML's `<s>`, and keeps it."""
    return _FRAME_ANYWHERE.sub(" ", text).strip() if _FRAME_AT_AN_END.search(text) else text
