"""Feeds a model batches of like size, while the next methods are being read."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

WINDOW = 1024  # methods that are sorted together, or two batches for each thread
BATCH = 64
T = TypeVar("T")
R = TypeVar("R")


def in_batches(
    items: Iterable[T],
    line_of: Callable[[T], str],
    function: Callable[[list[T], list[str]], Sequence[R]],
    batch_size: int = BATCH,
    threads: int = 1,
) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order. `function` takes a batch of items and their lines.

    If reading the items fails, those before the failure still come out first.

    Args:
        threads: How many batches are worked on at once.
    """
    source, size = iter(items), max(WINDOW, 2 * threads * batch_size)

    def read() -> tuple[list[T], list[str], Exception | None]:
        window: list[T] = []
        failure = None
        try:
            window.extend(itertools.islice(source, size))
        except Exception as error:
            failure = error
        return window, [line_of(item) for item in window], failure

    def answer(window: list[T], lines: list[str], batch: list[int]) -> Iterable[tuple[int, R]]:
        answers = function([window[i] for i in batch], [lines[i] for i in batch])
        return zip(batch, answers, strict=True)

    with ThreadPoolExecutor(1) as reader, ThreadPoolExecutor(threads) as pool:
        run = map if threads == 1 else pool.map
        # The first window is read in this thread, so that Ctrl-C can end a wait for standard input.
        window, lines, failure = read()
        while True:
            upcoming = reader.submit(read) if len(window) == size else None
            order = sorted(range(len(window)), key=lambda index: len(lines[index]))
            batches = [order[at : at + batch_size] for at in range(0, len(order), batch_size)]
            # The largest go first, so that the threads end at about the same time.
            answered = run(functools.partial(answer, window, lines), reversed(batches))
            results = dict(itertools.chain.from_iterable(answered))
            yield from ((item, results[index]) for index, item in enumerate(window))
            if upcoming is None:
                break
            window, lines, failure = upcoming.result()
    if failure:
        raise failure
