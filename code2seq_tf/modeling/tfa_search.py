"""The adapter to `tfa.seq2seq.BeamSearchDecoder`, which `serving_default` runs.

tfa rescales each step's probabilities to sum to 1, and so prunes on slightly other figures than
`search.beam_search`. The probabilities that come out are the true ones all the same.
"""

import importlib.util
import warnings
from typing import Any, NamedTuple

import tensorflow as tf

from code2seq_tf.inputs.vocabulary import END_ID
from code2seq_tf.modeling import search
from code2seq_tf.modeling.keras2 import keras
from code2seq_tf.modeling.search import Beams, StepFunction

HAS_TFA = tf.__version__.startswith("2.15.") and bool(importlib.util.find_spec("tensorflow_addons"))


class _Rescaled(NamedTuple):
    # What the rescaling has hidden so far [rows, 1], to be put back. It stands first, because tfa
    # takes the type of its scores from the state's first tensor.
    lost: tf.Tensor
    inner: Any
    started: tf.Tensor  # [rows, 1] 0 at first, when the end mark as input means the start


def _rescaled(
    step: StepFunction, state: Any, width: tf.Tensor | int
) -> tuple[StepFunction, _Rescaled]:
    def rescaled_step(ids: tf.Tensor, state: _Rescaled) -> tuple[tf.Tensor, _Rescaled]:
        log_probabilities, inner = step(ids, state.inner)
        total = tf.reduce_logsumexp(log_probabilities, 1, keepdims=True)
        has_ended = (ids[:, None] == END_ID) & (state.started > 0)
        lost = state.lost + tf.where(has_ended, 0.0, total)
        return log_probabilities - total, _Rescaled(lost, inner, tf.ones_like(lost))

    inner = search.widened(state, width)
    zeros = tf.zeros([tf.shape(tf.nest.flatten(inner)[0])[0], 1])
    return rescaled_step, _Rescaled(zeros, inner, zeros)


def beam_search(step: StepFunction, state: Any, width: int, steps: int) -> Beams:
    """The search by tfa, in core ops only."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its notice that it is no longer developed
        import tensorflow_addons as tfa
    tfa.options.disable_custom_kernel()  # TF Serving lacks the compiled GatherTree op
    batch = tf.shape(tf.nest.flatten(state)[0])[0]
    step, start = _rescaled(step, state, width)

    class Cell(keras.layers.AbstractRNNCell):
        state_size = tf.nest.map_structure(lambda part: part.shape[1], start)
        output_size = tf.TensorShape([None])

        def call(self, ids: tf.Tensor, state: _Rescaled, training: Any = None) -> Any:
            return step(ids, state)

    decoder = tfa.seq2seq.BeamSearchDecoder(
        Cell(), width, lambda ids: ids, maximum_iterations=steps, reorder_tensor_arrays=False
    )
    output, final, _ = decoder(
        None, start_tokens=tf.fill([batch], END_ID), end_token=END_ID, initial_state=start
    )
    ids = tf.transpose(output.predicted_ids, [0, 2, 1])
    lost = tf.reshape(final.cell_state.lost, tf.shape(final.log_probs))
    return search.ranked(ids, final.log_probs + lost, steps)
