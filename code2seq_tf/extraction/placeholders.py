"""The names that say nothing about a method. The review reports them, and none is ever offered."""

import re

from code2seq_tf.extraction import subtokens

# What Extract Method writes. TypeScript and gopls have `newFunction` and `newMethod`, Pylance has
# `new_func` and `new_method`, Roslyn has `NewMethod` and `NewMethodAsync`, and Eclipse and IntelliJ
# have `extracted`. A second one gets a number, which a name's words leave out.
_OF_EDITORS = r"(?:new (?:method|func|function)|extracted(?: method| func| function)?)(?: async)?"
_OF_PEOPLE = (
    r"foo|bar|baz|qux|quux|foo ?bar|blah|bla|asdf|qwerty|xxx+|yyy|zzz+|aaa+|tmp|temp|stuff"
    r"|thing|whatever|todo|untitled|unnamed|rename me"
    r"|do (?:it|stuff|something|things?|the thing)|(?:handle|process) (?:it|stuff|things?)"
    r"|(?:my|some) (?:method|func|function)"
)
_NUMBERED = re.compile(r"(?i)[#_]*(?:method|func|function|fun|helper)_?\d+")


def is_from_editor(name: str) -> bool:
    return bool(re.fullmatch(_OF_EDITORS, _words(name)))


def is_placeholder(name: str) -> bool:
    is_of_people = re.fullmatch(_OF_PEOPLE, _words(name)) or _NUMBERED.fullmatch(name)
    return bool(is_of_people) or is_from_editor(name)


def holds(name: str, placeholder: str) -> bool:
    return f" {_words(placeholder)} " in f" {_words(name)} "


def _words(name: str) -> str:
    return " ".join(subtokens.split(name))
