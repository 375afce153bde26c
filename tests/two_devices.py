"""Compares updates on two logical devices with those on one. Devices are fixed at start-up, so
this runs in a process of its own."""

import numpy as np
import tensorflow as tf

tf.config.set_logical_device_configuration(
    tf.config.list_physical_devices("CPU")[0], [tf.config.LogicalDeviceConfiguration()] * 2
)

from networks import LINES, TARGETS, network
from tensorflow.python.distribute import cross_device_utils

from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.code2seq import Code2Seq


def update(net, strategy, cuts):
    with strategy.scope():
        model = Code2Seq(net.blueprint, net.recipe)
        model.compile(optimizers.build(net.recipe, model.trainable_variables))
    model.assign(net.model.arrays())
    rows = tf.data.Dataset.from_tensor_slices((LINES, TARGETS)).repeat().batch(len(LINES) // cuts)
    batches = rows.map(lambda lines, targets: (net.featurizer.batch(net.sample(lines), targets),))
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
for optimizer, rate in (("nesterov", 0.1), ("adam", 0.002)):
    net = network(optimizer=optimizer, learning_rate=rate, target_words=3)
    one = update(net, tf.distribute.MirroredStrategy(["CPU:0"]), 1)
    two = update(net, tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"]), 2)
    for name, start in net.model.arrays().items():
        assert np.abs(one[name] - start).max() > 1e-4, name
        np.testing.assert_allclose(two[name], one[name], atol=5e-5, err_msg=name)
print("same")
