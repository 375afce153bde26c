import random

import pytest

from code2seq_tf.inference import windows


@pytest.mark.parametrize("threads", [1, 2])
def test_each_item_gets_its_own_result_in_order(threads):
    generator = random.Random(0)
    sizes = [generator.randrange(50) for _ in range(2 * windows.WINDOW + 3)]

    def lengths(_, lines):
        return [len(line) for line in lines]

    pairs = windows.in_batches(sizes, lambda size: "x" * size, lengths, 7, threads)
    assert list(pairs) == [(size, size) for size in sizes]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_error_of_a_batch_reaches_the_caller(threads):
    def fail(*_):
        raise ValueError("no answer")

    with pytest.raises(ValueError, match="no answer"):
        list(windows.in_batches("abc", str, fail, 1, threads))
