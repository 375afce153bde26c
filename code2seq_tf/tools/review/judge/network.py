"""Trains a network that goes from a name's evidence to the log-odds that it is wrong."""

import numpy as np

from code2seq_tf.support.perceptron import Floats, Perceptron

HIDDEN = 24
_STEPS = 900
_BATCH = 256
_RATE = 0.005
_DECAY = 1.0


def train(
    rows: Floats, is_wrong: Floats, weights: Floats, generator: np.random.Generator
) -> Perceptron:
    """Minimises the weighted cross-entropy. `generator` is the only source of chance."""
    # Only `train` and `export` come here, and a review must start without TensorFlow.
    from code2seq_tf.modeling.keras2 import keras

    inputs = rows.shape[1]
    mean, scale = rows.mean(0), np.maximum(rows.std(0), 0.3)
    network = keras.Sequential(
        [
            keras.Input([inputs]),
            keras.layers.Dense(HIDDEN, "relu", kernel_initializer="zeros"),
            keras.layers.Dense(1, kernel_initializer="zeros"),
        ]
    )
    for layer in network.layers:
        shape = layer.kernel.shape
        layer.kernel.assign(generator.normal(0, shape[0] ** -0.5, shape))
    rate = keras.optimizers.schedules.PolynomialDecay(_RATE, _STEPS, 0)
    optimizer = keras.optimizers.AdamW(rate, _DECAY, beta_2=0.99, jit_compile=False)
    optimizer.exclude_from_weight_decay(network.weights[1:])  # all but the first matrix
    loss = keras.losses.BinaryCrossentropy(from_logits=True)
    network.compile(optimizer, loss, steps_per_execution=_STEPS)
    drawn = generator.integers(len(rows), size=_STEPS * _BATCH)
    network.fit(
        ((rows - mean) / scale)[drawn],
        is_wrong[drawn],
        sample_weight=weights[drawn],
        batch_size=_BATCH,
        shuffle=False,
        verbose=0,
    )
    first, bias, second, offset = network.get_weights()
    return Perceptron(mean, scale, first, bias, second[:, 0], offset.reshape(()))
