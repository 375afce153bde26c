"""Trains an encoder of your own, a convolution over tokens, behind code2seq's decoder.

python examples/own_encoder.py models/convolution
"""

import sys
from dataclasses import dataclass

import tensorflow as tf

import code2seq_tf
from code2seq_tf import research


class Convolution(research.Encoder):
    view = "tokens"

    @dataclass
    class Settings:
        window: int = 3

    def __init__(self, blueprint, recipe):
        super().__init__(blueprint, recipe)
        self.convolve = research.keras.layers.Conv1D(
            self.architecture.context_size, self.settings.window, padding="same", activation="tanh"
        )

    def encode(self, inputs, terminals, noise):
        vectors = []
        for tokens, group in zip(inputs.view, inputs.groups, strict=True):
            embedded = tf.gather(terminals, tokens) * group.mask[:, :, None]
            vectors.append(self.convolve(noise.dropout(embedded, 0.1)))
        return vectors


if __name__ == "__main__":
    out = sys.argv[1]
    result = code2seq_tf.train(
        "python-stdlib", out=out, encoder=Convolution, window=5, max_steps=300
    )
    print(f"F1 {result['f1']:.1f} on the {result['split']} split")
    # The export holds the graph, so any program can now use it without this class.
    (method,) = code2seq_tf.load(out).predict("def f(self): return self.size")
    print(method.predictions[0].text)
