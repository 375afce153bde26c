"""Chooses the examples that are a fair test of models that have learnt from the data."""

import itertools
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.evaluation import overlap
from code2seq_tf.evaluation.overlap import Learnt
from code2seq_tf.extraction.contexts import Example

# Data of which a model learnt this share is its own source, however the rest has changed.
LEAST_OWN = 0.1
_SAMPLE = 5_000  # of each split

# Models that read source in different ways have different digests, but the same places.
Place = tuple[str, int, tuple[str, ...]]


class LearntSource(NamedTuple):
    """A source that a model learnt from, and that has examples in common with the data."""

    model: int
    source: Learnt
    share: float  # of the data's examples

    @property
    def is_own(self) -> bool:
        return self.share >= LEAST_OWN


@dataclass(frozen=True, kw_only=True)
class ChosenExamples(Dataset):
    """A dataset whose test split is a choice of the stored examples of all splits."""

    chosen: Mapping[str, Sequence[bool]]

    @classmethod
    def of(cls, dataset: Dataset, chosen: Mapping[str, Sequence[bool]]) -> "ChosenExamples":
        return cls(**vars(dataset), chosen=chosen)

    def size(self, split: str) -> int:
        return sum(map(sum, self.chosen.values())) if split == "test" else super().size(split)

    def serialized(self, split: str) -> Iterator[bytes]:
        stored = super().serialized
        if split != "test":
            return stored(split)
        parts = {name: itertools.compress(stored(name), one) for name, one in self.chosen.items()}
        turns = [name for name, one in self.chosen.items() for _ in range(sum(one))]
        random.Random(0).shuffle(turns)  # The first examples of a split are taken as a sample.
        return (next(parts[name]) for name in turns)


def everything(dataset: Dataset) -> Dataset:
    return ChosenExamples.of(dataset, {split: [True] * dataset.size(split) for split in SPLITS})


def matches(learnt: Sequence[Sequence[Learnt]], datasets: Sequence[Dataset]) -> list[LearntSource]:
    """For each model's sources and its dataset. A model's latest source comes first."""
    found = []
    for model, (sources, dataset) in enumerate(zip(learnt, datasets, strict=True)):
        hits = [0.0] * len(sources)
        for split in SPLITS if sources else ():
            sample = list(map(overlap.digest, itertools.islice(dataset.examples(split), _SAMPLE)))
            weight = dataset.size(split) / max(len(sample), 1)
            for number, source in enumerate(sources):
                hits[number] += weight * sum(digest in source.digests for digest in sample)
        total = sum(map(dataset.size, SPLITS))
        for source, count in zip(sources, hits, strict=True):
            if count and (share := count / source.share / total) >= overlap.LEAST_OVERLAP:
                found.append(LearntSource(model, source, share))
    return found


def select(found: Sequence[LearntSource], datasets: Sequence[Dataset]) -> list[Dataset]:
    """The datasets, with what training held out as their test split.

    A split shifts as files come and go, so the examples are looked for in all splits. Where no
    run has noted them, the test split only loses the examples that were learnt.
    """
    tests = [list(_digests(dataset, "test")) for dataset in datasets]
    noted = [match for match in found if match.is_own and match.source.held_out is not None]
    of_tests = [frozenset(digest for _, digest in test) for test in tests]
    if noted and all(match.source.held_out == of_tests[match.model] for match in noted):
        return list(datasets)
    splits = SPLITS if noted else ("test",)
    stored = [
        {split: test if split == "test" else list(_digests(dataset, split)) for split in splits}
        for dataset, test in zip(datasets, tests, strict=True)
    ]

    def places(
        some: Sequence[LearntSource], of: Callable[[Learnt], frozenset[bytes]]
    ) -> set[Place]:
        return {
            place
            for match in some
            for place, digest in itertools.chain(*stored[match.model].values())
            if digest in of(match.source)
        }

    fair = {place for test in tests for place, _ in test}
    if noted:
        fair = places(noted, lambda source: source.held_out or frozenset())
    # To leave out a mere sample of what was learnt would only hide the rest from the warning.
    fair -= places([one for one in found if one.source.share == 1], lambda source: source.digests)
    return [
        ChosenExamples.of(dataset, {name: [at in fair for at, _ in own[name]] for name in splits})
        for dataset, own in zip(datasets, stored, strict=True)
    ]


def _digests(dataset: Dataset, split: str) -> Iterator[tuple[Place, bytes]]:
    return ((_place(example), overlap.digest(example)) for example in dataset.examples(split))


def _place(example: Example) -> Place:
    return example.file, example.line, tuple(example.target)
