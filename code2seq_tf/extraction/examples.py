"""Source text to examples: parse, hide the label, and make the views."""

import hashlib
import re
import struct
from collections.abc import Container, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from code2seq_tf.config import Extraction
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import hiding, languages, notebooks, sentences, subtokens, treesitter
from code2seq_tf.extraction.contexts import CLASS, Contexts, Example, Nodes, Skip, Surrounding
from code2seq_tf.extraction.paths import Paths, find_paths
from code2seq_tf.extraction.tree import Method, Parsed, Tree

if TYPE_CHECKING:
    from code2seq_tf.extraction.surroundings.places import Placed

MAX_SOURCE_BYTES = 4_000_000
MAX_TOKENS = 2_000


class Extracted(NamedTuple):
    """An example with the tree that it came from."""

    example: Example
    method: Method
    paths: Paths  # parallel to the example's contexts
    flaw: Skip | None  # why it must not be training data; it can be predicted all the same
    terminals: Sequence[str] = ()  # of the tree's nodes, with the name hidden
    placed: Sequence["Placed"] = ()  # its surroundings, but for the class's name


def check_size(size: int, limit: int = MAX_SOURCE_BYTES) -> None:
    if size > limit:
        raise InputError("too_large", f"larger than the limit of {limit:,} bytes")


def parse(
    text: str, language: str, parser: str, is_strict: bool = False, with_nameless: bool = False
) -> Parsed:
    """If it is strict, all that the grammar does not know is an error. That tells one language
    from another. `with_nameless` adds constructors and anonymous functions."""
    check_size(len(text))
    rules = languages.load(language)
    if parsed := rules.parse_with(parser, text):
        return parsed
    rules.check_written_by_hand(text)
    return treesitter.methods(text, rules, notebooks.cells(text), is_strict, with_nameless)


def extract(
    text: str, file: str, language: str, settings: Extraction, keep_flawed: bool = True
) -> Iterator[Extracted | Skip]:
    """Each method of a file, as an example or with the reason why it gives none.

    For captions the whole text is one example. Raises `InputError` if the file gives nothing.
    """
    if settings.target == "caption":
        yield extract_snippet(text, file, 1, language, settings)
        return
    yield from extract_parsed(
        parse(text, language, settings.parser), file, language, settings, keep_flawed
    )


def extract_parsed(
    parsed: Parsed,
    file: str,
    language: str,
    settings: Extraction,
    keep_flawed: bool = True,
    lines: Container[int] | None = None,
) -> Iterator[Extracted | Skip]:
    """With `lines`, only the methods whose name is on one of those."""
    methods, gaps, _ = parsed
    around = None
    if settings.surroundings:
        from code2seq_tf.extraction.surroundings import Surroundings  # it needs NumPy

        methods = list(methods)
        around = Surroundings(methods, languages.load(language), settings)
    for number, method in enumerate(methods):
        if lines is not None and method.line not in lines:
            continue
        if method.has_body:
            found = _extracted(method, file, language, settings, keep_flawed)
            if around and isinstance(found, Extracted) and method.name_leaf >= 0:
                found = found._replace(placed=around.of(number, list(found.terminals)))
                found.example.surroundings[:0] = [one.surrounding for one in found.placed]
                if settings.target == "name":
                    found.example.taken = around.taken(number)
            yield found
        else:
            yield Skip("method", file, method.line, "no_body", f"{method.name} has no body")
    for gap in gaps:
        yield Skip(gap.kind, file, gap.line, gap.reason, gap.detail)


def extract_snippet(
    text: str, file: str, line: int, language: str, settings: Extraction
) -> Extracted | Skip:
    """Loose or cut-off code as one example without a target. Any text gives a context."""
    check_size(len(text))
    method = treesitter.snippet(text, languages.load(language))
    if not method.too_large and not _paths(method.tree, settings).labels:
        method.tree = _token_tree(text)
    method.first_line = method.line = line
    method.last_line += line - 1
    return _extracted(method, file, language, settings)


def _token_tree(text: str) -> Tree:
    """A flat tree of tokens, for text in which the parser finds no two leaves to join."""
    tree = Tree()
    top = tree.add("Snippet", -1)
    tree.add("Start", top)
    for token in re.findall(r"\w+", text)[:1000] or [""]:
        tree.add("Token", top, subtokens.word_terminal(token), token)
    return tree


def _paths(tree: Tree, settings: Extraction) -> Paths:
    return find_paths(
        tree, settings.max_path_length, settings.max_path_width, settings.max_contexts
    )


def _target(method: Method, language: str, target: str) -> tuple[list[str], str]:
    """The words to learn, and the reason to give if there are none."""
    if target == "name":
        return subtokens.split(method.name), "name_without_words"
    if not method.comment:
        return [], "no_doc"
    words = sentences.summary(method.comment, languages.load(language).plain_text)
    return words, "inherited_doc" if "inheritdoc" in method.comment.lower() else "empty_doc"


def _extracted(
    method: Method, file: str, language: str, settings: Extraction, keep_flawed: bool = True
) -> Extracted | Skip:
    def skip(reason: str, detail: str) -> Skip:
        return Skip("method", file, method.line, reason, f"{method.name or 'the code'} {detail}")

    if method.too_large:
        return skip("method_too_large", f"has over {treesitter.MAX_METHOD_NODES:,} syntax nodes")
    target, reason = _target(method, language, settings.target)
    flaw = None
    if method.error_line:
        flaw = skip("syntax_error", f"has a syntax error at line {method.error_line}")
    elif not target:
        flaw = skip(reason, f"is left out: {reason.replace('_', ' ')}")
    if flaw and not keep_flawed:
        return flaw
    tree, has_paths = method.tree, "paths" in settings.view_names
    terminals = hiding.own_terminals(method, languages.load(language), settings)
    paths = _paths(tree, settings) if has_paths else Paths([], [], [])
    if has_paths and not paths.labels:
        return skip("no_contexts", "has no two leaves within the path limits")
    surroundings = []
    if settings.class_name and method.owner and method.name_leaf >= 0:
        owner = subtokens.word_terminal(method.owner)
        surroundings.append(Surrounding(CLASS, (), owner, terminals[method.name_leaf]))
        room = max(settings.max_contexts - 1, 1)  # the class's name counts towards the limit
        paths = Paths(paths.lefts[:room], paths.labels[:room], paths.rights[:room])
    lefts = [terminals[leaf] for leaf in paths.lefts]
    rights = [terminals[leaf] for leaf in paths.rights]
    shape = struct.pack(f"<{len(tree.parents)}i", *tree.parents)
    example = Example(
        file,
        method.line,
        method.name,
        target,
        Contexts.of(lefts, paths.labels, rights),
        length=method.last_line - method.first_line + 1,
        language=language,
        fingerprint=fingerprint(" ".join(tree.labels + tree.texts), shape),
        surroundings=surroundings,
        traits=_traits(method, file, language) if method.name_leaf >= 0 else None,
    )
    if "tokens" in settings.view_names:
        example.tokens = _tokens(method, terminals)
    if "tree" in settings.view_names:
        inner = set(tree.parents)
        leaves = ["" if node in inner else words for node, words in enumerate(terminals)]
        example.tree = Nodes(tree.labels, tree.parents, leaves)
    return Extracted(example, method, paths, flaw, terminals=terminals)


def _tokens(method: Method, terminals: list[str]) -> list[str]:
    """The method's names, literals, keywords and punctuation, in order and without comments."""
    tree = method.tree
    leaves = [(tree.spans[n][0], terminals[n]) for n, text in enumerate(tree.texts) if text]
    ordered = sorted(leaves + method.symbols(), key=lambda token: token[0])
    return [token for _, token in ordered if token][:MAX_TOKENS]


def _traits(method: Method, file: str, language: str) -> frozenset[str]:
    """The reasons why the method's author had no free choice of name, or it is easy to guess."""
    rules = languages.load(language)
    traits = {
        "override": rules.is_override(method),
        "test": languages.is_test_file(file) or rules.test_header.search(method.header),
        "fixed": rules.fixed_name.fullmatch(method.name)
        or rules.fixed_header.search(method.header),
        "holds_name": method.tree.texts.count(method.name) > 1,
    }
    return frozenset(name for name, applies in traits.items() if applies)


def fingerprint(text: str, more: bytes) -> bytes:
    return hashlib.sha256(text.encode("utf-8", "replace") + more).digest()[:12]
