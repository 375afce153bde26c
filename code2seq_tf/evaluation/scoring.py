"""Scores a model on a dataset's split."""

import contextlib
import itertools
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import metrics, slices
from code2seq_tf.evaluation.projects import ScoredProjects
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.contexts import CLASS, Example
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference import ranking, windows
from code2seq_tf.inference.backends.base import Backend, BeamSearcher, Encoded, SearchOnly
from code2seq_tf.inference.ranking import Ranked
from code2seq_tf.inputs.blueprint import SERVING_BEAM_WIDTH, Blueprint
from code2seq_tf.support import progress, storage

TOP = SERVING_BEAM_WIDTH  # suggestions, as `predict` shows them
_BEAMS_IN_BATCH = 256
THREADS = 2  # One search is mostly a chain of small ops, which leaves a second core idle.
Chosen = tuple[list[Ranked], list[Ranked]]  # the suggestions at the given width, and for the top


class Outcome(NamedTuple):
    file: str
    line: int
    length: int
    reference: list[str]
    prediction: list[str]
    probability: float
    tally: metrics.Tally
    is_in_top: bool | None = None  # None where the five were not searched for
    traits: frozenset[str] | None = None  # None for a snippet, and where they were not asked for
    are_traits_estimated: bool = False
    references: Sequence[str] = ()  # sentences as people wrote them, where there are such
    language: str = ""


def outcome_of(example: Example, words: list[str], probability: float, sentences: bool) -> Outcome:
    tally = metrics.tally(example.target, words)
    if sentences:
        references = example.references or [" ".join(example.target)]
        tally = metrics.sentence_tally(tally, references, " ".join(words))
    place = example.file, example.line, example.length
    known: dict[str, Any] = {"references": example.references, "language": example.language}
    return Outcome(*place, example.target, words, probability, tally, **known)


def is_among(reference: list[str], suggestions: Iterable[list[str]]) -> bool:
    """Whether one of the suggestions would count as an exact match."""
    return any(metrics.tally(reference, words).exact for words in suggestions)


def _unnamed(example: Example, projects: ScoredProjects | None) -> ranking.Unnamed:
    """A member may be named by a keyword in some languages. A record does not say which methods
    are members, but it shows those that have an owner or such a name."""
    is_member = any(one.kind == CLASS for one in example.surroundings)
    is_member |= example.name in languages.of_example(example).keywords
    method = Method(example.name, 0, 0, 0, is_member=is_member)
    return ranking.Unnamed(example, method, projects.reranker_for(example) if projects else None)


def _encoded(searcher: BeamSearcher, lines: list[str]) -> Encoded:
    return searcher.encode(lines) if isinstance(searcher, Backend) else SearchOnly(searcher, lines)


def outcomes(
    searcher: BeamSearcher,
    blueprint: Blueprint,
    examples: Iterable[Example],
    beam_width: int = 1,
    *,
    with_top: bool = False,
    with_traits: bool = False,
    line_of: Callable[[Example], Any] | None = None,
    threads: int = THREADS,
    projects: ScoredProjects | None = None,
    timer: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext,
) -> list[Outcome]:
    """Scores the first suggestion for each example, as `predict` chooses it from this many beams.

    Args:
        with_top: Also looks for the true name among five. Below a width of 5, this takes a
            second search.
        with_traits: Also notes what the slices need.
        line_of: What the searcher takes for an example, if that is not the blueprint's line.
        threads: How many batches are searched at once.
        projects: Where more names come from. The searcher must then be a whole backend.
        timer: What is entered for as long as a batch is worked on.
    """

    def choose(batch: list[Example], lines: list[str]) -> list[Chosen]:
        with timer():
            encoded = _encoded(searcher, lines)
            methods = [_unnamed(example, projects) for example in batch]
            wide = ranking.choose(encoded, blueprint, methods, TOP) if needs_wider else []
            own = ranking.choose(encoded, blueprint, methods, beam_width, wide)
            return list(zip(own, wide or own, strict=True))

    results, needs_wider = [], with_top and beam_width < TOP
    width = TOP if projects and beam_width < TOP else ranking.searched_width(blueprint, beam_width)
    batch_size = max(_BEAMS_IN_BATCH // width, 1)
    chosen = windows.in_batches(examples, line_of or blueprint.line, choose, batch_size, threads)
    for example, (own, wide) in chosen:
        words, probability, _ = own[0] if own else Ranked([], 0.0)
        result = outcome_of(example, words, probability, blueprint.writes_sentences)
        if with_top:
            suggestions = [one.words for one in wide[:TOP]]
            result = result._replace(is_in_top=is_among(example.target, suggestions))
        if with_traits and example.traits is not None:
            result = result._replace(traits=example.traits)
        elif with_traits and blueprint.extraction.target != "caption":
            traits = slices.estimated_traits(example)
            result = result._replace(traits=traits, are_traits_estimated=True)
        results.append(result)
    return results


def score_split(
    searcher: BeamSearcher,
    blueprint: Blueprint,
    dataset: Dataset,
    split: str,
    beam_width: int = 1,
    top_limit: int | None = None,
    threads: int = THREADS,
    projects: ScoredProjects | None = None,
) -> list[Outcome]:
    """The outcome of each example of a split, in the stored order, with all that `figures` needs.

    Args:
        top_limit: Only this many examples are searched for the true name among five. The stored
            order is random, so they are a sample.
    """
    has_top = not blueprint.writes_sentences
    with progress.bar(
        "scoring", iterable=dataset.examples(split), total=dataset.size(split)
    ) as bar:
        examples = iter(bar)
        first = itertools.islice(examples, top_limit)
        options: dict[str, Any] = {"with_traits": True, "threads": threads, "projects": projects}
        results = outcomes(searcher, blueprint, first, beam_width, with_top=has_top, **options)
        return results + outcomes(searcher, blueprint, examples, beam_width, **options)


def summarize(results: Sequence[Outcome], sentences: bool) -> dict[str, float]:
    return metrics.summarize([result.tally for result in results], sentences)


def sliced(results: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """The outcomes of each slice. One that the records cannot tell is left out."""
    has_traits = all(result.traits is not None for result in results)
    has_lines = all(result.length for result in results)
    return {
        name: [one for one in results if rule.holds(one.traits or frozenset(), one.length)]
        for name, rule in slices.SLICES.items()
        if (has_traits or not rule.needs_traits) and (has_lines or not rule.needs_lines)
    }


def by_language(results: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """The outcomes in each language, if there are several."""
    names = sorted({result.language for result in results})
    if len(names) < 2:
        return {}
    return {name: [one for one in results if one.language == name] for name in names}


def scores(results: Sequence[Outcome], sentences: bool) -> dict[str, Any]:
    """`summarize`, with `top_5` for names and `distinct` for sentences.

    A score of no examples is None.
    """
    values: dict[str, Any] = summarize(results, sentences)
    if not results:
        values = {**dict.fromkeys(values), "examples": 0}
    if sentences:
        values["distinct"] = metrics.distinct(" ".join(result.prediction) for result in results)
    else:
        found = [result.is_in_top for result in results if result.is_in_top is not None]
        values["top_5"] = 100 * sum(found) / len(found) if found else None
    return values


def figures(results: Sequence[Outcome], sentences: bool) -> dict[str, Any]:
    """What `evaluate --json` prints: the scores of the whole, each slice and each language."""
    values = scores(results, sentences)
    if not sentences:
        values["top_5_examples"] = sum(result.is_in_top is not None for result in results)
    parts = sliced(results) | by_language(results)
    values["slices"] = {name: scores(part, sentences) for name, part in parts.items()}
    values["slices_estimated"] = any(result.are_traits_estimated for result in results)
    return values


def headline(sentences: bool) -> str:
    """The metric that picks the best weights."""
    return "bleu" if sentences else "f1"


def write_predictions(results: Iterable[Outcome], path: Path) -> None:
    fields = ("file", "line", "reference", "prediction", "probability")
    with storage.staged(path) as temporary, temporary.open("w", encoding="utf-8") as out:
        for result in results:
            row = {field: getattr(result, field) for field in fields}
            if result.references:
                row["references"] = result.references
            out.write(json.dumps(row, ensure_ascii=False) + "\n")
