"""Beam search, which knows only a step function and a state. A width of 1 is greedy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.constants import NEVER
from code2seq_tf.inputs.vocabulary import END_ID

# The last ids [rows] and a state of [rows, n] tensors, to log-probabilities [rows, ids] and the
# next state. They may sum to less than 1, where the caller has ruled some ids out.
StepFunction = Callable[[tf.Tensor, Any], tuple[tf.Tensor, Any]]


class Beams(NamedTuple):
    ids: tf.Tensor  # [batch, width, steps], best first, with the end mark from the end on
    log_probabilities: tf.Tensor  # [batch, width], near NEVER or below for a beam that is unfilled


def select(state: Any, rows: tf.Tensor) -> Any:
    return tf.nest.map_structure(lambda part: tf.gather(part, rows), state)


def widened(state: Any, width: tf.Tensor | int) -> Any:
    """The state with `width` rows for each of its own."""
    rows = tf.shape(tf.nest.flatten(state)[0])[0]
    return select(state, tf.range(rows * width) // width)


def ranked(ids: tf.Tensor, scores: tf.Tensor, steps: int) -> Beams:
    scores, order = tf.math.top_k(tf.maximum(scores, NEVER), tf.shape(scores)[1])
    ids = tf.pad(ids, [[0, 0], [0, 0], [0, steps - tf.shape(ids)[2]]], constant_values=END_ID)
    return Beams(tf.gather(ids, order, batch_dims=1), scores)


def beam_search(step: StepFunction, state: Any, width: tf.Tensor | int, steps: int) -> Beams:
    """Searches from `state`, which has one row for each method. It prunes on true probabilities."""
    batch = tf.shape(tf.nest.flatten(state)[0])[0]
    state = widened(state, width)

    def is_open(ids: tf.Tensor, last: tf.Tensor, scores: tf.Tensor, _: Any) -> tf.Tensor:
        is_alive = (last != END_ID) & (tf.reshape(scores, [-1]) > NEVER / 2)
        return (tf.shape(ids)[1] == 0) | tf.reduce_any(is_alive)

    def advance(ids: tf.Tensor, last: tf.Tensor, scores: tf.Tensor, state: Any) -> list[Any]:
        # The end mark is also the first input, and then it ends nothing.
        has_ended = (last[:, None] == END_ID) & (tf.shape(ids)[1] > 0)
        log_probabilities, state = step(last, state)
        size = tf.shape(log_probabilities)[1]
        only_end = tf.one_hot(END_ID, size, 0.0, NEVER)
        totals = tf.reshape(scores, [-1, 1]) + tf.where(has_ended, only_end, log_probabilities)
        scores, choices = tf.math.top_k(tf.reshape(totals, [batch, width * size]), width)
        parents = tf.reshape(choices // size + tf.range(batch)[:, None] * width, [-1])
        last = tf.reshape(choices % size, [-1])
        ids = tf.concat([tf.gather(ids, parents), last[:, None]], 1)
        return [ids, last, scores, select(state, parents)]

    rows = batch * width
    scores = tf.one_hot(tf.zeros([batch], tf.int32), width, 0.0, NEVER)  # one beam to start with
    start = [tf.zeros([rows, 0], tf.int32), tf.fill([rows], END_ID), scores, state]
    shapes = tf.nest.map_structure(lambda part: tf.TensorShape([None] * part.shape.rank), start)
    shapes[3] = tf.nest.map_structure(lambda part: tf.TensorShape([None, part.shape[1]]), state)
    ids, _, scores, _ = tf.while_loop(is_open, advance, start, shapes, maximum_iterations=steps)
    return ranked(tf.reshape(ids, [batch, width, tf.shape(ids)[1]]), scores, steps)
