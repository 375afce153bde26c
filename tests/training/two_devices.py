"""Compares updates on two logical devices with those on one. Devices are fixed at start-up, so
this runs in a process of its own."""

import numpy as np
import tensorflow as tf

tf.config.set_logical_device_configuration(
    tf.config.list_physical_devices("CPU")[0], [tf.config.LogicalDeviceConfiguration()] * 2
)

from networks import EXAMPLES, LINES, TARGETS, network
from tensorflow.python.distribute import cross_device_utils

from code2seq_tf.corpus import records
from code2seq_tf.inputs.ids import padding, tables
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.model import Code2Seq


def ragged_batches(net, size):
    rows = tf.data.Dataset.from_tensor_slices((LINES, TARGETS)).repeat().batch(size)
    return rows.map(lambda lines, targets: (net.featurizer.batch(net.sample(lines), targets),))


def padded_batches(net, size):
    shard = tables.IdLookup(net.blueprint)(map(records.serialize, EXAMPLES))
    seed = tf.zeros([2], tf.int64)

    def draw(methods):
        drawn = padding.drawn(shard, methods, net.blueprint, net.recipe, seed)
        return (padding.padded(drawn, [512] * len(padding.tables_of(drawn))),)

    # The number of methods is left open, as it is in the batches of several workers.
    return tf.data.Dataset.range(len(LINES), output_type=tf.int32).repeat().batch(size).map(draw)


def update(net, devices, make_batches):
    strategy = tf.distribute.MirroredStrategy([f"CPU:{number}" for number in range(devices)])
    with strategy.scope():
        model = Code2Seq(net.blueprint, net.recipe)
        model.compile(optimizers.build(net.recipe, model.trainable_variables))
    model.assign(net.model.arrays())
    batches = make_batches(net, len(LINES) // devices)
    model.fit(
        strategy.distribute_datasets_from_function(lambda _: batches), steps_per_epoch=2, verbose=0
    )
    return model.arrays()


def whole_only(aggregate):
    def checked(values, *others):
        assert not any(isinstance(value, tf.IndexedSlices) for value in values)
        return aggregate(values, *others)

    return checked


cross_device_utils.aggregate_tensors_or_indexed_slices = whole_only(
    cross_device_utils.aggregate_tensors_or_indexed_slices
)
for optimizer, rate, batches in (
    ("nesterov", 0.1, padded_batches),
    ("adam", 0.002, ragged_batches),
):
    # With so many contexts, nothing is left to a draw.
    sizes = {"contexts": 1000, "training_contexts": 1000, "target_words": 3}
    net = network(
        optimizer=optimizer, learning_rate=rate, surroundings=False, class_name=False, **sizes
    )
    one, two = update(net, 1, ragged_batches), update(net, 2, batches)
    for name, start in net.model.arrays().items():
        assert np.abs(one[name] - start).max() > 1e-4, name
        np.testing.assert_allclose(two[name], one[name], atol=5e-5, err_msg=name)
print("same")
