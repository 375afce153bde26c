"""Feeds a model batches of like size, while the next methods are being read."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

WINDOW = 1024  # methods that are sorted together
BATCH = 64
T = TypeVar("T")
R = TypeVar("R")


def in_batches(
    items: Iterable[T],
    line_of: Callable[[T], str],
    function: Callable[[list[T], list[str]], Sequence[R]],
    batch_size: int = BATCH,
) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order. `function` takes a batch of items and their lines.

    If reading the items fails, those before the failure still come out first.
    """
    source = iter(items)

    def read() -> tuple[list[T], list[str], Exception | None]:
        window: list[T] = []
        failure = None
        try:
            window.extend(itertools.islice(source, WINDOW))
        except Exception as error:
            failure = error
        return window, [line_of(item) for item in window], failure

    with ThreadPoolExecutor(1) as reader:
        # The first window is read in this thread, so that Ctrl-C can end a wait for standard input.
        window, lines, failure = read()
        while True:
            upcoming = reader.submit(read) if len(window) == WINDOW else None
            order = sorted(range(len(window)), key=lambda index: len(lines[index]))
            results: dict[int, R] = {}
            for start in range(0, len(order), batch_size):
                batch = order[start : start + batch_size]
                answers = function([window[i] for i in batch], [lines[i] for i in batch])
                results.update(zip(batch, answers, strict=True))
            yield from ((item, results[index]) for index, item in enumerate(window))
            if upcoming is None:
                break
            window, lines, failure = upcoming.result()
    if failure:
        raise failure
