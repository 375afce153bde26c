"""Runs an LSTM along padded sequences in one op, where a loop would take dozens for each step."""

import tensorflow as tf

from code2seq_tf.modeling.layers import LSTM


def states(lstm: LSTM, inputs: tf.Tensor) -> tf.Tensor:
    """Every h [steps, sequences, size] for `inputs` [steps, sequences, input size]."""
    steps, count = tf.shape(inputs)[0], tf.shape(inputs)[1]
    # The op ends the process when it is given no sequence, so an empty group gets a blank one.
    inputs = tf.pad(inputs, [[0, 0], [0, tf.cast(count == 0, tf.int32)], [0, 0]])
    start, no_peephole = tf.zeros([tf.shape(inputs)[1], lstm.size]), tf.zeros([lstm.size])
    outputs = tf.raw_ops.BlockLSTMV2(
        seq_len_max=tf.cast(steps, tf.int64),
        x=inputs,
        cs_prev=start,
        h_prev=start,
        w=tf.concat([lstm.from_input.kernel, lstm.from_state.kernel], 0),
        wci=no_peephole,
        wcf=no_peephole,
        wco=no_peephole,
        b=lstm.bias,
    )
    return tf.ensure_shape(outputs.h[:, :count], [None, None, lstm.size])
