"""The kinds that come from the method's own comments: `doc` and `comment`."""

import re

from code2seq_tf.extraction import hiding, sentences, subtokens
from code2seq_tf.extraction.contexts import Surrounding
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.surroundings.places import End, Placed
from code2seq_tf.extraction.tree import Method

MAX_CHARACTERS = 1_000
PHRASES = 5
COMMENT_PHRASES = 2
PHRASE_WORDS = 4
# These words are seldom in a name. A phrase is a run of other words.
_FILLERS = frozenset(
    """a an and any are as at be been by can for from given has if in into is it its method of on
    or specified that the their then these this to used which whether will with inherit doc
    todo""".split()
)
_THIRD_PERSON = re.compile(r"(?<=ss|sh|ch|.x)es$|(?<=[^s])s$")


def comments(method: Method, language: Language) -> list[Placed]:
    found = []
    if method.comment:
        text = language.plain_text(_start(method.comment, method, language))
        found += _phrases("doc", sentences.first_sentence(text), PHRASES)
    if method.remark:
        found += _phrases("comment", _start(method.remark, method, language), COMMENT_PHRASES)
    return [Placed(one, End.in_prose(one.words, method)) for one in found]


def _start(comment: str, method: Method, language: Language) -> str:
    """The name is hidden before the last cut, or its length would move that cut."""
    return hiding.from_comment(comment[: 4 * MAX_CHARACTERS], method, language)[:MAX_CHARACTERS]


def _phrases(kind: str, text: str, limit: int) -> list[Surrounding]:
    """The first word as a name would have it, and the phrases after it."""
    words = [word[: subtokens.MAX_WORD_LENGTH] for word in subtokens.split(text)]
    if not words:
        return []
    found, phrase, before = [], list[str](), "Start"
    if words[0] not in _FILLERS:
        found.append(Surrounding(kind, ("Verb",), _plain_verb(words.pop(0))))
    phrases: list[tuple[str, list[str]]] = []  # each with the word before it
    for word in words:
        if word in _FILLERS:
            phrase, before = [], word
            continue
        if not phrase or len(phrase) == PHRASE_WORDS:
            phrase = []
            phrases.append((before, phrase))
        phrase.append(word)
    for rank, (before, phrase) in enumerate(phrases[:limit]):
        found.append(Surrounding(kind, (f"Rank{rank}", before.title()), "|".join(phrase)))
    return found


def _plain_verb(word: str) -> str:
    """`copy` for `copies`, `flush` for `flushes` and `add` for `adds`."""
    if word.endswith("ies") and len(word) > 4:
        return word[:-3] + "y"
    return _THIRD_PERSON.sub("", word)
