"""The page that `explain` writes, and the view of a method that the demo shares with it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.inference.explanation import PATH, AttendedPath, Explanation, Word
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.support import rendering
from code2seq_tf.tools.pages import listing, wording
from code2seq_tf.tools.pages.wording import PhrasePart

_FILES_IN_TITLE = 3
_SEPARATOR = re.compile(r"[/\\!]")

View = dict[str, Any]


def page(
    explanations: Sequence[Explanation],
    problems: Iterable[Problem] = (),
    writes_sentences: bool = False,
) -> str:
    names = short_names(one.file for one in explanations)
    title = ", ".join(itertools.islice(names.values(), _FILES_IN_TITLE))
    if len(names) > _FILES_IN_TITLE:
        title += f" and {len(names) - _FILES_IN_TITLE:,} more"
    return rendering.render(
        "code2seq_tf.tools.pages",
        "explain.html",
        title=title,
        methods=[view(one) | {"fileName": names[one.file]} for one in explanations],
        problems=[str(problem) for problem in problems],
        writes_sentences=writes_sentences,
    )


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    endings = {file: [file[at.end() :] for at in _SEPARATOR.finditer(file)][::-1] for file in files}
    uses = Counter(ending for file, own in endings.items() for ending in {*own, file})
    return {
        file: next((ending for ending in own if uses[ending] == 1), file)
        for file, own in endings.items()
    }


def view(explanation: Explanation) -> View:
    """What `method.js` draws."""
    hidden, marks = _hidden_nodes(explanation), listing.Marks(explanation)
    words = [_word(explanation, word, marks) for word in explanation.words]
    return {
        "file": explanation.file,
        "line": explanation.line,
        "name": explanation.name,
        "hidesName": bool(explanation.hidden),
        "errorLine": explanation.error_line,
        "suggestions": [
            (one.text, one.confidence, one.is_unsure) for one in explanation.predictions
        ],
        "twin": next((_credit(one) for one in explanation.predictions), None),
        "firstLine": explanation.first_line,
        **listing.lines(explanation, marks),
        "tree": [
            {
                "label": wording.quote(node.text).text if node.text else wording.label(node.label),
                "parent": node.parent,
                "isLeaf": bool(node.text),
                "isHidden": number in hidden,
            }
            for number, node in enumerate(explanation.tree)
        ],
        "facts": [
            {"phrase": wording.fact(explanation, number)}
            for number in range(len(explanation.surroundings))
        ],
        "words": words,
    }


def _credit(best: Suggestion) -> str | None:
    return f"The first is named {best.twin.credit(best.text)}. " if best.twin else None


def _word(explanation: Explanation, word: Word, marks: listing.Marks) -> View:
    return {
        "word": word.word,
        "probability": word.probability,
        "copied": word.copied,
        "isCopied": word.is_copied,
        "origins": [
            {
                "share": one.share,
                "phrase": wording.origin(explanation, one),
                "letters": one.words.replace("|", ""),
                "leaves": marks.of_origin(one),
            }
            for one in word.origins
        ],
        "contexts": [_context(explanation, path, marks) for path in word.paths + word.more_paths],
        "onFacts": [round(attention, 4) for attention in word.surroundings],
    }


def _context(explanation: Explanation, path: AttendedPath, marks: listing.Marks) -> View:
    context: View = {"attention": path.attention, "raw": f"{path.left}, {path.path}, {path.right}"}
    if path.kind != PATH:
        phrase = wording.fact(explanation, path.surrounding)
        leaves = marks.of_fact(path.surrounding)
        return {
            **context,
            "phrase": phrase,
            "leaves": leaves,
            "route": [],
            "fact": path.surrounding,
        }
    left, right = (path.nodes[0], path.nodes[-1]) if path.nodes else (-1, -1)
    phrase = [
        PhrasePart("the path from "),
        *wording.leaf(explanation, left, path.left),
        PhrasePart(" to "),
        *wording.leaf(explanation, right, path.right),
    ]
    leaves = marks.of_nodes([left, right] if path.nodes else [])
    return {**context, "phrase": phrase, "leaves": leaves, "route": path.nodes}


def _hidden_nodes(explanation: Explanation) -> set[int]:
    hidden: set[int] = set()
    for path in (path for word in explanation.words for path in word.paths + word.more_paths):
        if path.kind == PATH and path.nodes:
            ends = (path.nodes[0], path.left), (path.nodes[-1], path.right)
            hidden.update(node for node, words in ends if words == METHOD_NAME)
    return hidden
