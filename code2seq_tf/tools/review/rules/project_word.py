"""`project-word`: the project's other names nearly always have another verb, or other capitals.

Finds, among many names such as `removeUser` and `openURL`:
    void deleteVault(Vault v) { vaults.remove(v); }
    String parseUrl(String text) { return text.trim(); }
Leaves alone:
    void deleteVault(Vault v) { disk.delete(v); }
"""

import functools
import re
from collections import Counter

from code2seq_tf.extraction import subtokens
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.codebase import Codebase
from code2seq_tf.tools.review.rules.base import Fault, Rule

_ODDS = 10  # the least number of names in the usual form, for each name in this one
_SYNONYMS = {"delete": "remove", "remove": "delete", "make": "create", "create": "make"}
# A name's first word has its case from the language, and `URLs` is no `UR`.
_LATER_WORD = re.compile(r"(?<=[a-z0-9])(?:[A-Z]{2,}(?![a-z])|[A-Z][a-z]+)")


def _check(method: Behaviour) -> Fault | None:
    name, verb = method.method.name, method.verb
    counts = _counts(method.codebase, method.language.name)

    def reason(own: str, usual: str) -> str:
        if counts[usual] < _ODDS * max(counts[own], 1):
            return ""
        tally = f"{counts[usual]} names to {max(counts[own], 1)}"
        return f'has "{own}", where the project has "{usual}" by {tally}'

    is_free_choice = verb in _SYNONYMS and verb not in method.body_words
    if is_free_choice and (said := reason(verb, _SYNONYMS[verb])):
        return Fault(said, [_SYNONYMS[verb], *method.words[1:]])
    for match in _LATER_WORD.finditer(name):
        usual = match[0].capitalize() if match[0].isupper() else match[0].upper()
        if said := reason(match[0], usual):
            return Fault(said, name=name[: match.start()] + usual + name[match.end() :])
    return None


@functools.lru_cache(maxsize=2)  # A project's methods come together.
def _counts(codebase: Codebase, language: str) -> Counter[str]:
    """Of the different names that have each first word, in lower case, or each later word."""
    names = codebase.names[language]
    return Counter(
        word for name in names for word in {*subtokens.split(name)[:1], *_LATER_WORD.findall(name)}
    )


RULE = Rule(
    id="project-word",
    summary="A method's name departs from the project's usual word",
    description=(
        "Ten times as many of the project's names have another form of the word, such as remove "
        "for delete, or URL for Url."
    ),
    advice="Use the project's form, so that the name can be guessed.",
    check=_check,
    is_default=False,
)
