"""What the index keeps about each method, so that its twins can be found without a parse."""

import functools
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import hiding, subtokens
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.positions import SourceText
from code2seq_tf.extraction.tree import Method, Scope
from code2seq_tf.project.store import hashed

# The ways in which two methods can be alike. A term's lowest two bits say which it serves.
ASPECTS = ("words", "order", "heading", "place")
_HIDING = Extraction(surroundings=True)
_MAX_NODES = 400  # of a method, which bounds the cost of a search
_MAX_LEAVES = 40
_REACH = 16  # how far to look for the methods before and after, past the method's overloads
# These find the types that a file declares, without a parse.
TYPE = re.compile(r"\b(?:class|interface|struct|record|enum)[ \t]+(\w+)([^{;\n]{0,300})")
TYPE_ARGUMENTS = re.compile(r"<[^<>]*>|\[[^\[\]]*\]")


class Profile(NamedTuple):
    """A method with a body. Only `name` and `words` tell its name."""

    line: int  # in the parser's text
    saved_line: int
    name: str
    words: str  # of the name, joined by `|`
    owner: str
    scope: int  # equal for the members of one class, within a file
    supertypes: list[str]
    parameters: int  # a hash of their types
    result: int  # a hash of its type
    is_override: bool
    is_test: bool
    is_inherited: bool  # by the subtypes of its class
    leaves: str  # its first distinct leaves, each as `words,label,parent's label`

    @property
    def heading(self) -> int:
        return self.parameters ^ self.result << 16

    def roles(self) -> dict[str, tuple[str, str]]:
        """The label of each leaf, and that of its parent."""
        parts = (leaf.split(",", 2) for leaf in self.leaves.split())
        return {words: (label, parent) for words, label, parent in parts}


class FileProfile(NamedTuple):
    methods: list[Profile]
    types: dict[str, list[str]]  # the supertypes of each type that it declares
    terms: NDArray[np.uint32]  # the distinct ones of one method after the other, in rising order
    term_counts: NDArray[np.uint32]
    calls: NDArray[np.uint32]  # hashes of the names that one method after the other may call
    call_counts: NDArray[np.uint32]

    def bag(self, number: int) -> NDArray[np.uint32]:
        """The terms of one method."""
        start = int(self.term_counts[:number].sum())
        return self.terms[start : start + int(self.term_counts[number])]

    def bags(self) -> list[NDArray[np.uint32]]:
        bounds = itertools.pairwise([0, *self.term_counts.cumsum().tolist()])
        return [self.terms[start:end] for start, end in bounds]

    def to_arrays(self) -> dict[str, bytes]:
        """As a part of the file's record."""
        arrays = zip(self._fields[2:], self[2:], strict=True)
        head = json.dumps(self[:2], separators=(",", ":")).encode()
        return {"profiles": head} | {name: array.tobytes() for name, array in arrays}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, bytes]) -> "FileProfile":
        methods, types = json.loads(arrays.get("profiles", b"[[], {}]"))
        numbers = (np.frombuffer(arrays.get(name, b""), "<u4") for name in cls._fields[2:])
        return cls([Profile(*row) for row in methods], types, *numbers)


def of_file(methods: Sequence[Method], language: Language, source: SourceText) -> FileProfile:
    scopes: dict[Scope, int] = {}
    profiles, bags, calls = [], [], []
    for number, method in enumerate(methods):
        if method.has_body and method.name_leaf >= 0 and not method.too_large:
            scope = scopes.setdefault(method.scope, len(scopes))
            terminals = hiding.own_terminals(method, language, _HIDING)
            profile, heading = _profile(method, source, scope, terminals, language)
            profiles.append(profile)
            bags.append(_terms(method, terminals, heading, _place(methods, number)))
            calls.append(_calls(method, terminals, language))
    return FileProfile(profiles, _types(methods, source.text), *_joined(bags), *_joined(calls))


def _joined(bags: list[set[int]]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    numbers = np.fromiter(itertools.chain.from_iterable(map(sorted, bags)), "<u4")
    return numbers, np.array([len(bag) for bag in bags], "<u4")


def _profile(
    method: Method, source: SourceText, scope: int, terminals: list[str], language: Language
) -> tuple[Profile, list[str]]:
    """The profile, and the texts of the terms of its heading."""
    tree, supertypes = method.tree, method.scope.supertypes
    children = tree.children()
    parameters = ";".join(language.signature(method, children))
    result = ""
    if (start := language.result(method, children)) is not None:
        end = next((node for node in children[0] if node > start), len(children))
        result = " ".join(tree.labels[start:end] + tree.texts[start:end])
    whole = f"{parameters}->{result}"
    declared = " ".join(filter(None, terminals[: children[0][-1]]))
    heading = [parameters, f"->{result}", whole, f"={declared}"]
    heading += [f"{supertype}.{text}" for supertype in supertypes for text in (whole, declared)]

    leaves: dict[str, str] = {}
    for leaf, words in enumerate(terminals[:_MAX_NODES]):
        is_worded = tree.texts[leaf] and words != METHOD_NAME and words[0].isalpha()
        if is_worded and words not in leaves and len(leaves) < _MAX_LEAVES:
            role = f"{words},{tree.labels[leaf]},{tree.labels[tree.parents[leaf]]}"
            leaves[words] = role.replace(" ", "")
    profile = Profile(
        method.line,
        source.saved_line(method.line),
        method.name,
        subtokens.word_terminal(method.name),
        method.owner,
        scope,
        supertypes,
        hashed(parameters),
        hashed(result),
        language.is_override(method),
        bool(language.test_header.search(method.header)),
        language.is_inherited(method),
        " ".join(leaves.values()),
    )
    return profile, heading


def _place(methods: Sequence[Method], number: int) -> list[str]:
    """The texts of the terms that say where a method stands: its class, and its neighbours."""
    method = methods[number]
    found = [f":{name}" for name in method.scope.supertypes]
    found += [method.owner, *subtokens.split(method.owner)]
    for side in (-1, 1):
        reach = (number + side * distance for distance in range(1, _REACH))
        beside = (methods[other] for other in reach if 0 <= other < len(methods))
        names = (one.name for one in beside if not hiding.is_namesake(one, method))
        for distance, name in enumerate(list(dict.fromkeys(names))[:2], 1):
            found += [f"{side * distance} {name}", f"~{name}"]
    return found


@functools.lru_cache(maxsize=1 << 16)
def _word_terms(terminal: str) -> list[int]:
    if terminal in (METHOD_NAME, subtokens.NO_WORDS):
        return []
    return _of_aspect("words", [f"={terminal}", *terminal.split("|")])


def _of_aspect(aspect: str, texts: Iterable[str]) -> list[int]:
    bits = ASPECTS.index(aspect)
    return [hashed(text) & ~3 | bits for text in texts]


def _terms(method: Method, terminals: list[str], heading: list[str], place: list[str]) -> set[int]:
    tree, found = method.tree, set()
    pairs, previous, start = [], "", 0
    for leaf, text in enumerate(tree.texts[:_MAX_NODES]):
        if text:
            found.update(_word_terms(terminals[leaf]))
            shape = " ".join(tree.labels[start : leaf + 1])
            pairs.append(f"{previous} {shape} {terminals[leaf]}")
            previous, start = terminals[leaf], leaf + 1
    for aspect, texts in (("order", pairs), ("heading", heading), ("place", place)):
        found.update(_of_aspect(aspect, texts))
    return found


def _calls(method: Method, terminals: list[str], language: Language) -> set[int]:
    """Types are not known here, so a call on any object counts. One of itself does not."""
    names = set()
    for leaf, text in enumerate(method.tree.texts):
        if not text or text in names or terminals[leaf] == METHOD_NAME:
            continue
        if language.may_name_method(method, leaf):
            names.add(text)
        elif method.tree.labels[leaf] == "Str":
            names.update(one.name for one in language.embedded(method, leaf))
    return set(map(hashed, names))


def _types(methods: Sequence[Method], text: str) -> dict[str, list[str]]:
    """A type without methods can link two others, and only the text shows it."""
    types = defaultdict[str, set[str]](set)
    for name, rest in TYPE.findall(text):
        types[name].update(re.findall(r"\w+", TYPE_ARGUMENTS.sub("", rest)))
    for method in methods:
        if not method.scope.is_anonymous:
            types[method.owner].update(method.scope.supertypes)
    return {name: sorted(found) for name, found in types.items() if name and found}
