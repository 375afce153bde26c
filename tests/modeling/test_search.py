import itertools

import numpy as np
import pytest
import tensorflow as tf
from networks import LINES, network

from code2seq_tf.constants import NEVER
from code2seq_tf.modeling import search, tfa_search

WORDS, STEPS = 4, 3
needs_tfa = pytest.mark.skipif(
    not tfa_search.HAS_TFA, reason="tensorflow-addons needs TensorFlow 2.15"
)
searchers = pytest.mark.parametrize(
    "searcher", [search.beam_search, pytest.param(tfa_search.beam_search, marks=needs_tfa)]
)


def fake_model(seed):
    """Log-probabilities for each history. Word 1 is ruled out, so they sum to less than 1."""
    table = np.log(np.random.default_rng(seed).dirichlet(np.ones(WORDS), 1000)).astype("float32")
    table[:, 1] = NEVER

    def step(ids, history):
        history = (history * WORDS + ids[:, None]) % 1000
        return tf.gather(table, history[:, 0]), history

    def score(history, ids):
        total = previous = 0
        for word in ids:
            history = (history * WORDS + previous) % 1000
            total, previous = total + table[history, word], word
            if word == 0:
                break
        return total

    return step, score


@searchers
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_beam_finds_what_exhaustive_search_finds(searcher, seed):
    step, score = fake_model(seed)
    beams = searcher(step, tf.constant([[1], [2]]), 30, STEPS)
    ended = [
        ids
        for ids in itertools.product((0, 2, 3), repeat=STEPS)
        if 0 not in ids or not any(ids[ids.index(0) :])
    ]
    for row, history in enumerate((1, 2)):
        best = sorted(ended, key=lambda ids: -score(history, ids))
        assert list(map(tuple, beams.ids[row, : len(best)].numpy())) == best
        expected = [score(history, ids) for ids in best]
        np.testing.assert_allclose(beams.log_probabilities[row, : len(best)], expected, atol=1e-4)


@searchers
@pytest.mark.parametrize("seed", range(3))
def test_a_beam_of_one_is_greedy(searcher, seed):
    step, _ = fake_model(seed)
    state, ids = tf.constant([[1]]), [0]
    for index in range(STEPS):
        log_probabilities, state = step(tf.constant(ids[-1:]), state)
        ids.append(0 if index and ids[-1] == 0 else int(np.argmax(log_probabilities)))
    assert searcher(step, tf.constant([[1]]), 1, STEPS).ids.numpy()[0, 0].tolist() == ids[1:]


@needs_tfa
def test_tfas_search_gives_the_true_probabilities_of_the_network():
    inference = network().inference
    served = inference.serve(LINES)
    for beam in range(2):
        words = inference.follow(LINES, served["sequences"][:, beam])["word_probabilities"].numpy()
        expected = np.where(words > 0, words, 1).prod(1)
        np.testing.assert_allclose(served["probabilities"][:, beam], expected, rtol=1e-4)


def test_the_search_prunes_on_true_probabilities():
    """After word 2 most of the probability is on a word that is ruled out. Rescaled, that beam's
    two ways on would look better than those of word 3, and push them out."""
    probabilities = {0: [0, 0, 0.6, 0.4], 2: [0.05, 0, 0, 0.05], 3: [0.5, 0, 0.5, 0]}
    table = np.array([probabilities.get(word, [1, 0, 0, 0]) for word in range(WORDS)], "float32")
    table = np.where(table > 0, np.log(np.maximum(table, 1e-9)), NEVER).astype("float32")

    def step(ids, state):
        return tf.gather(table, ids), state

    true = search.beam_search(step, tf.zeros([1, 1]), 2, 2)
    np.testing.assert_allclose(np.exp(true.log_probabilities), [[0.2, 0.2]], rtol=1e-4)
