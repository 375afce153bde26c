"""What a GPU needs of the traced training step, as far as the graph shows it."""

import functools
import re

import pytest
import tensorflow as tf
from networks import network
from tensorflow.python.framework import kernels

from code2seq_tf.modeling import optimizers

pytestmark = pytest.mark.skipif(
    not tf.test.is_built_with_cuda(), reason="this TensorFlow has no GPU kernels"
)
# These read the size of their result from their input's values.
SIZED_BY_DATA = re.compile(
    r"Where|Unique.*|DynamicPartition|(Parallel)?DynamicStitch|ListDiff|.*Bincount|Segment\w+"
    r"|SparseSegment(Sum|Mean|SqrtN)(GradV2)?|Ragged.*|SparseFillEmptyRows|TopKUnique"
)
READS_NO_VALUES = {"Shape", "ShapeN", "Size", "Rank", "VariableShape"}
VARIANTS = {
    "default": {"hide_words": 0.1, "output_dropout": 0.1},
    "paper": {"preset": "paper", "context_dropout": 0.2, "copy": True},
    "float16": {"precision": "float16"},
}


@functools.cache
def step_graph(variant):
    net = network(**VARIANTS[variant])
    net.model.compile(optimizers.build(net.recipe, net.model.trainable_variables))
    make = tf.autograph.experimental.do_not_convert(lambda _: (net.batch(limits=(8,)),))
    batch = tf.data.Dataset.from_tensors(0).map(make).element_spec
    return tf.function(net.model.train_step).get_concrete_function(batch).graph


@functools.cache
def registered(op):
    return kernels.get_registered_kernels_for_op(op).kernel


def gpu_kernel(node):
    for kernel in registered(node.op):
        allowed = ((node.attr[c.name].type, c.allowed_values.list.type) for c in kernel.constraint)
        if kernel.device_type in ("GPU", "DEFAULT") and all(one in some for one, some in allowed):
            return kernel
    return None


def waits(graph):
    """The ops that cannot start until the host has read something that the device computed."""
    on_device, found = set(), []
    for op in graph.get_operations():  # in the order in which they were made
        from_device = [tensor.name in on_device for tensor in op.inputs]
        names = [argument.name for argument in op.op_def.input_arg]
        on_host = gpu_kernel(op.node_def).host_memory_arg
        # Only an op whose arguments are single tensors has as many inputs as names.
        needed = [name in on_host for name in names] if len(names) == len(op.inputs) else []
        if SIZED_BY_DATA.fullmatch(op.type) or any(map(min, from_device, needed)):
            found.append(op.type)
        is_computed = any(from_device) and op.type not in READS_NO_VALUES
        for tensor in op.outputs:
            if is_computed and tensor.dtype == tf.int32:  # TensorFlow keeps those on the host
                found.append(op.type)
            # Of the batch, the host has the counts and the seed, and the device all the rest.
            is_array = op.type == "Placeholder" and tensor.dtype not in (tf.int32, tf.resource)
            is_given = is_array and not tensor.shape.is_fully_defined()
            if is_computed or is_given or op.type in ("ReadVariableOp", "ResourceGather"):
                on_device.add(tensor.name)
    return found


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_op_of_a_step_has_a_gpu_kernel(variant):
    graph = step_graph(variant).as_graph_def()
    inner = [node for function in graph.library.function for node in function.node_def]
    nodes = [*graph.node, *inner]
    assert len({node.op for node in nodes}) > 40
    assert {node.op for node in nodes if gpu_kernel(node) is None} == set()


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_no_size_in_a_step_depends_on_data(variant):
    assert waits(step_graph(variant)) == []


@pytest.mark.parametrize(
    ("function", "op"),
    [
        (lambda x: tf.where(x > 0), "Where"),
        (lambda x: tf.unique(x).y, "Unique"),
        (lambda x: tf.range(tf.reduce_max(x)), "Range"),
        (lambda x: tf.cast(x, tf.int32), "Cast"),
    ],
)
def test_a_wait_is_noticed(function, op):
    traced = tf.function(function, autograph=False)
    assert op in waits(traced.get_concrete_function(tf.TensorSpec([None], tf.int64)).graph)
