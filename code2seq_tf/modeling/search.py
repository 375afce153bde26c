"""Beam search, which knows only a step function and a state. A width of 1 is greedy.

`tfa_beam_search` and `beam_search` give the same answers. Ours takes its width as a tensor, and
also runs where tensorflow-addons does not.
"""

import importlib.util
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.inputs.vocabulary import END_ID
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.layers import NEVER

# The last ids [rows] and a state of [rows, n] tensors, to log-probabilities [rows, ids] and the
# next state. They may sum to less than 1, where the caller has ruled some ids out.
StepFunction = Callable[[tf.Tensor, Any], tuple[tf.Tensor, Any]]
HAS_TFA = tf.__version__.startswith("2.15.") and bool(importlib.util.find_spec("tensorflow_addons"))


class Beams(NamedTuple):
    ids: tf.Tensor  # [batch, width, steps], best first, with the end mark from the end on
    log_probabilities: tf.Tensor  # [batch, width], near NEVER or below for a beam that is unfilled


class _Tracked(NamedTuple):
    """tfa rescales each step to sum to 1. `lost` adds up what that hid, to be put back."""

    lost: tf.Tensor  # [rows, 1] first, because tfa takes the type of its scores from that
    inner: Any
    started: tf.Tensor  # [rows, 1] 0 at first, when the end mark as input means the start


def _tracked(
    step: StepFunction, state: Any, width: tf.Tensor | int
) -> tuple[StepFunction, _Tracked]:
    def tracked_step(ids: tf.Tensor, state: _Tracked) -> tuple[tf.Tensor, _Tracked]:
        log_probabilities, inner = step(ids, state.inner)
        total = tf.reduce_logsumexp(log_probabilities, 1, keepdims=True)
        has_ended = (ids[:, None] == END_ID) & (state.started > 0)
        lost = state.lost + tf.where(has_ended, 0.0, total)
        return log_probabilities - total, _Tracked(lost, inner, tf.ones_like(lost))

    rows = tf.range(tf.shape(tf.nest.flatten(state)[0])[0] * width) // width
    zeros = tf.zeros([tf.size(rows), 1])
    return tracked_step, _Tracked(zeros, _select(state, rows), zeros)


def _select(state: Any, rows: tf.Tensor) -> Any:
    return tf.nest.map_structure(lambda part: tf.gather(part, rows), state)


def _ranked(ids: tf.Tensor, scores: tf.Tensor, state: _Tracked, steps: int) -> Beams:
    scores = tf.maximum(scores + tf.reshape(state.lost, tf.shape(scores)), NEVER)
    scores, order = tf.math.top_k(scores, tf.shape(scores)[1])
    ids = tf.pad(ids, [[0, 0], [0, 0], [0, steps - tf.shape(ids)[2]]], constant_values=END_ID)
    return Beams(tf.gather(ids, order, batch_dims=1), scores)


def beam_search(step: StepFunction, state: Any, width: tf.Tensor | int, steps: int) -> Beams:
    """Searches from `state`, which has one row for each method."""
    batch = tf.shape(tf.nest.flatten(state)[0])[0]
    step, tracked = _tracked(step, state, width)

    def is_open(ids: tf.Tensor, last: tf.Tensor, scores: tf.Tensor, _: _Tracked) -> tf.Tensor:
        is_alive = (last != END_ID) & (tf.reshape(scores, [-1]) > NEVER / 2)
        return (tf.shape(ids)[1] == 0) | tf.reduce_any(is_alive)

    def advance(ids: tf.Tensor, last: tf.Tensor, scores: tf.Tensor, state: _Tracked) -> list[Any]:
        has_ended = (last[:, None] == END_ID) & (state.started > 0)
        log_probabilities, state = step(last, state)
        size = tf.shape(log_probabilities)[1]
        only_end = tf.one_hot(END_ID, size, 0.0, NEVER)
        totals = tf.reshape(scores, [-1, 1]) + tf.where(has_ended, only_end, log_probabilities)
        scores, choices = tf.math.top_k(tf.reshape(totals, [batch, width * size]), width)
        parents = tf.reshape(choices // size + tf.range(batch)[:, None] * width, [-1])
        last = tf.reshape(choices % size, [-1])
        ids = tf.concat([tf.gather(ids, parents), last[:, None]], 1)
        return [ids, last, scores, _select(state, parents)]

    scores = tf.one_hot(tf.zeros([batch], tf.int32), width, 0.0, NEVER)
    start = [
        tf.zeros([batch * width, 0], tf.int32),
        tf.fill([batch * width], END_ID),
        scores,
        tracked,
    ]
    shapes = tf.nest.map_structure(lambda part: tf.TensorShape([None] * part.shape.rank), start)
    shapes[3] = tf.nest.map_structure(lambda part: tf.TensorShape([None, part.shape[1]]), tracked)
    ids, _, scores, tracked = tf.while_loop(
        is_open, advance, start, shapes, maximum_iterations=steps
    )
    return _ranked(tf.reshape(ids, [batch, width, tf.shape(ids)[1]]), scores, tracked, steps)


def tfa_beam_search(step: StepFunction, state: Any, width: int, steps: int) -> Beams:
    """The same search by `tfa.seq2seq.BeamSearchDecoder`, in core ops only."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its notice that it is no longer developed
        import tensorflow_addons as tfa
    tfa.options.disable_custom_kernel()  # TF Serving lacks the compiled GatherTree op
    batch = tf.shape(tf.nest.flatten(state)[0])[0]
    step, tracked = _tracked(step, state, width)

    class Cell(keras.layers.AbstractRNNCell):
        state_size = tf.nest.map_structure(lambda part: part.shape[1], tracked)
        output_size = tf.TensorShape([None])

        def call(self, ids: tf.Tensor, state: _Tracked, training: Any = None) -> Any:
            return step(ids, state)

    decoder = tfa.seq2seq.BeamSearchDecoder(
        Cell(), width, lambda ids: ids, maximum_iterations=steps, reorder_tensor_arrays=False
    )
    output, final, _ = decoder(
        None, start_tokens=tf.fill([batch], END_ID), end_token=END_ID, initial_state=tracked
    )
    ids = tf.transpose(output.predicted_ids, [0, 2, 1])
    return _ranked(ids, final.log_probs, final.cell_state, steps)
