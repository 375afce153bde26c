import numpy as np
import plain
import pytest
import tensorflow as tf
from networks import LINES, TARGETS, network

from code2seq_tf.config import Recipe
from code2seq_tf.modeling import optimizers
from code2seq_tf.modeling.fused import softmax
from code2seq_tf.modeling.fused.steps import Products
from code2seq_tf.modeling.fused.taps import Vectors
from code2seq_tf.modeling.layers import Linear, SeededDropout

VARIANTS = [{}, {"preset": "paper"}, {"preset": "paper", "copy": True}]
variants = pytest.mark.parametrize("settings", VARIANTS, ids=["default", "paper", "paper-copy"])


def close(actual, expected, tolerance=2e-4):
    np.testing.assert_allclose(
        tf.convert_to_tensor(actual), tf.convert_to_tensor(expected), atol=tolerance, rtol=1e-3
    )


def loss_and_gradients(net, losses):
    with tf.GradientTape() as tape:
        loss = tf.reduce_sum(losses())
    return loss, tape.gradient(loss, net.model.named_weights())


@variants
def test_the_fast_network_equals_the_plain_one(settings, monkeypatch):
    net = network(**settings)
    model, batch = net.model, net.batch()
    ids = plain.padded_ids(net.sample(), net.featurizer, net.blueprint)
    close(model.encoder(batch.inputs).vectors[0], plain.context_vectors(model.encoder, *ids), 1e-5)
    loss, gradients = loss_and_gradients(net, lambda: model(net.batch(limits=(5, 8, 9, 40))))

    def plain_losses():
        z = plain.context_vectors(model.encoder, *ids)
        memory = model.encoder(batch.inputs)._replace(vectors=(z,))
        return model.decoder.losses(memory, batch.targets, SeededDropout(None, ""))

    monkeypatch.setattr(Vectors, "_make_tap", lambda _: None)
    plain_loss, plain_gradients = loss_and_gradients(net, plain_losses)
    close(loss, plain_loss)
    for name, gradient in gradients.items():
        assert np.abs(tf.convert_to_tensor(gradient)).max() > 0, name
        close(gradient, plain_gradients[name])


@variants
def test_training_search_and_follow_give_a_sequence_one_probability(settings, eagerly):
    net = network(**settings)
    found = net.inference.search(LINES, 3)
    best = [text.decode() for text in found["sequences"].numpy()[:, 0]]
    words = net.inference.follow(LINES, best)["word_probabilities"].numpy()
    followed = np.log(np.where(words > 0, words, 1)).sum(1)
    close(np.log(found["probabilities"][:, 0]), followed)
    close(-tf.reduce_sum(net.model(net.batch(targets=best))), followed.sum())


def test_batch_mates_and_padding_change_nothing():
    inference = network().inference
    together = inference.search([*LINES, "", "not contexts", "a,b,c d,e"], 3)
    for index, line in enumerate(LINES):
        alone = inference.search([line], 3)
        assert alone["sequences"].numpy().tolist() == [
            together["sequences"].numpy()[index].tolist()
        ]
        close(np.log(alone["probabilities"][0]), np.log(together["probabilities"][index]))
    assert set(together["sequences"].numpy()[-3:].flat) == {b""}
    assert not together["probabilities"].numpy()[-3:].any()


@pytest.mark.parametrize("settings", [{}, {"preset": "paper", "target_words": 1}])
def test_extreme_batches_give_valid_answers(settings, eagerly):
    net = network(**settings)
    assert np.isfinite(net.model(net.batch(["a,B|C,"], ["new"], limits=(1, 2)))).all()
    found = net.inference.search(["a,B|C,"], 200)
    sequences = [text for text in found["sequences"].numpy()[0] if text]
    assert len(set(sequences)) == len(sequences) > 5
    assert not any(b"<" in text or b"||" in text or b"METHOD" in text for text in sequences)
    assert 0 < found["probabilities"].numpy().sum() <= 1


@pytest.mark.parametrize(
    ("settings", "last"),
    [({}, "set|owner|name"), ({"preset": "paper", "optimizer": "adam"}, None)],
    ids=["copies", "paper"],
)
def test_a_small_set_is_learnt_by_heart(settings, last):
    net = network(**settings, learning_rate=0.02)
    batch = net.batch(limits=(8,))
    net.model.compile(optimizers.build(net.recipe, net.model.trainable_variables))
    net.model.fit(tf.data.Dataset.from_tensors((batch,)).repeat(120), verbose=0)
    written = [text.decode() for text in net.inference.search(LINES, 1)["sequences"].numpy()[:, 0]]
    assert written[:-1] == TARGETS[:-1]
    assert (written[-1] == last) if last else ("owner" not in written[-1])


@pytest.mark.parametrize("optimizer", ["adam", "nesterov"])
def test_only_the_batchs_embedding_rows_move(optimizer):
    net = network(optimizer=optimizer, tie_embeddings=False)
    net.model.compile(optimizers.build(net.recipe, net.model.trainable_variables))
    row = net.words.source.index("item")
    history = [net.model.encoder.subtokens[row].numpy()]
    for line in ("item,A|B,int", "void,A|B,int"):
        net.model.train_step((net.batch([line], ["get"]),))
        history.append(net.model.encoder.subtokens[row].numpy())
    assert (history[0] != history[1]).all()
    assert (history[1] == history[2]).all()


def test_accumulating_gives_the_same_update():
    results = []
    for cuts in ([slice(0, 6)], [slice(0, 3), slice(3, 6)]):
        net = network(optimizer="nesterov", learning_rate=0.1)
        net.model.compile(optimizers.build(net.recipe, net.model.trainable_variables))
        net.model.train_step(tuple(net.batch(LINES[cut], TARGETS[cut]) for cut in cuts))
        results.append(net.model.arrays())
    for name, value in results[0].items():
        close(results[1][name], value, 1e-5)


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
def test_low_precision_learns(precision):
    net = network(precision=precision, learning_rate=0.02)
    net.model.compile(optimizers.build(net.recipe, net.model.trainable_variables))
    batch, exact = net.batch(), network()
    before = tf.reduce_sum(net.model(batch))
    assert before != tf.reduce_sum(exact.model(batch))
    assert before.numpy() == pytest.approx(tf.reduce_sum(exact.model(batch)).numpy(), rel=0.02)
    net.model.fit(tf.data.Dataset.from_tensors((batch,)).repeat(20), verbose=0)
    assert tf.reduce_sum(net.model(batch)) < before / 2


# A change to one method, and the ablation that cannot see it.
CHANGES = {
    "no_ast_nodes": ("item,Name0|Call|Name1,int", "item,Name0|Block|Return|Name1,int"),
    "no_tokens": ("item,Name0|Call|Name1,int", "void,Name0|Call|Name1,key"),
    "no_token_splitting": ("item|key,Name0|Call|Name1,int", "void|count,Name0|Call|Name1,int"),
}


@pytest.mark.parametrize("ablation", CHANGES)
def test_an_ablation_is_blind_to_what_it_removes(ablation):
    for chosen in (ablation, None):
        net = network(ablation=chosen)
        first, second = (
            net.model(net.batch([line], ["get"])).numpy() for line in CHANGES[ablation]
        )
        assert np.allclose(first, second) == bool(chosen)


def test_no_attention_reads_only_the_mean():
    for ablation in ("no_attention", None):
        net = network(ablation=ablation, copy=False)
        batch = net.batch(["item,Name0|Call,int void,Name1|Block,key"], ["get"])
        encoded = net.model.encoder(batch.inputs)
        (z,) = encoded.vectors
        flat = encoded._replace(
            vectors=(tf.broadcast_to(tf.reduce_mean(z, 1, keepdims=True), z.shape),)
        )
        losses = [
            net.model.decoder.losses(one, batch.targets, SeededDropout(None, ""))
            for one in (encoded, flat)
        ]
        assert np.allclose(*losses, atol=1e-5) == bool(ablation)


def test_no_decoder_chooses_among_whole_names():
    net = network(ablation="no_decoder")
    assert net.model(net.batch()).shape == (len(LINES),)
    sequences = net.inference.search(LINES[:1], 20)["sequences"].numpy()[0]
    assert {text.decode() for text in sequences if text} == set(TARGETS)


def test_dropout_follows_from_the_batchs_seed():
    net = network(output_dropout=0.3, context_dropout=0.2, hide_words=0.3)
    batch = net.batch()

    def losses(seed, training=True):
        inputs = batch.inputs._replace(seed=tf.constant([-1, seed], tf.int64))
        return net.model(batch._replace(inputs=inputs), training=training).numpy().tolist()

    assert losses(1) == losses(1) != losses(2)
    assert losses(1, training=False) == losses(2, training=False) != losses(1)
    kept = SeededDropout(batch.inputs.seed, "").dropout(tf.ones([20_000]), 0.25).numpy()
    assert (kept.mean(), (kept == 0).mean()) == pytest.approx((1, 0.25), abs=0.02)


@pytest.mark.parametrize("optimizer", ["adam", "nesterov"])
def test_rows_that_stand_twice_move_as_their_summed_gradient_would(optimizer):
    generator = np.random.default_rng(0)
    start = generator.normal(size=(5, 3)).astype(np.float32)
    sparse, dense = tf.Variable(start), tf.Variable(start)
    own = optimizers.build(Recipe(optimizer=optimizer, learning_rate=0.1), [sparse, dense])
    for _ in range(3):
        rows = generator.permutation([0, 1, 2, 3, 4, *generator.integers(5, size=6)])
        gradient = tf.IndexedSlices(tf.random.normal([11, 3], seed=0), tf.constant(rows), [5, 3])
        whole = tf.math.unsorted_segment_sum(gradient.values, rows, 5)
        own.apply_gradients([(gradient, sparse), (whole, dense)])
    assert np.abs(dense - start).min() > 0
    close(sparse, dense, 1e-5)


def test_products_that_steps_share_have_the_plain_gradients():
    linear = Linear("shared", 3, 3)
    start = tf.random.stateless_normal([4, 3], [0, 0])

    def gradients(fused):
        times = Products(fused)
        with tf.GradientTape() as tape:
            tape.watch(start)
            rows, total = start, 0.0
            for alive in (4, 2, 0):
                rows = tf.tanh(times(linear, rows[:alive]))
                total += tf.reduce_sum(rows)
        return tape.gradient(total, [start, linear.kernel])

    for ours, plain_one in zip(tf.function(gradients)(True), gradients(False), strict=True):
        assert np.abs(plain_one).max() > 0.1
        close(ours, plain_one)


def test_the_cross_entropy_is_tensorflows_also_for_a_hopeless_word():
    logits = tf.constant([[1.0, -2.0, 0.5], [300.0, 0.0, -300.0]])
    wanted, weights = tf.constant([1, 2], tf.int64), tf.constant([2.0, -3.0])
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(logits)
        ours = softmax.cross_entropy(logits, wanted)
        theirs = tf.nn.sparse_softmax_cross_entropy_with_logits(wanted, logits)
    close(ours, theirs)
    close(tape.gradient(ours, logits, weights), tape.gradient(theirs, logits, weights))
