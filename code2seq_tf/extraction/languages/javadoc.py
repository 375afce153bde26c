"""Turns the markup of Javadoc, which JSDoc shares, into words."""

import html
import re

_INLINE_TAG = re.compile(r"\{@(\w+)\s*((?:[^{}]|\{[^{}]*\})*)\}")
_LINK = re.compile(r"([^\s(]*)(?:\([^)]*\))?\s*(.*)", re.DOTALL)


def _inline_tag(match: re.Match[str]) -> str:
    tag, body = match.groups()
    if tag in ("link", "linkplain", "value") and (link := _LINK.match(body)):
        return link[2] or re.split(r"[#.]", link[1])[-1]
    if tag == "return":
        return f"Returns {body}."
    return html.escape(body)


def summary(comment: str) -> str:
    """The text before the first block tag or HTML paragraph."""
    body = re.sub(r"(?m)^[ \t]*\*+", "", comment[3:-2].rstrip("*"))
    body = re.split(r"(?m)^\s*@\w", body, maxsplit=1)[0]
    body = _INLINE_TAG.sub(_inline_tag, body)
    paragraphs = re.split(r"(?i)</?(?:p|pre|ul|ol|dl|table|h\d)\b[^<>]*>", body)
    words = (re.sub(r"</?[a-zA-Z][^<>]*>", "", re.sub(r"(?i)<br/?>", " ", p)) for p in paragraphs)
    return html.unescape(next((text for text in words if text.strip()), ""))
