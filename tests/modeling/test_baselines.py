"""The paper's baselines, which all learn from one dataset."""

import dataclasses
import random

import numpy as np
import pytest
import tensorflow as tf
from corpora import TINY, VARIED, extract, word
from hypothesis import given
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf import research
from code2seq_tf.corpus import cache, records
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.inputs.features import Featurizer
from code2seq_tf.modeling.encoders.declarations import BUILT_IN
from code2seq_tf.modeling.layers import SeededDropout
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.modeling.signatures import Signatures
from code2seq_tf.training import planning, run

VIEWS = "paths,tokens,tree"
BASELINES = [name for name in BUILT_IN if name != "paths"]
EXAMPLES = [found.example for found in extract(VARIED, views=VIEWS)]
SMALL = {
    "transformer": {"feed_forward_size": 32},
    "treelstm": {"levels": 5},
    "code2vec": {"buckets": 512},
    "convattention": {"first_filters": 16, "second_filters": 16},
    "crf": {"buckets": 2048},
}
ROWS = {name: {"encoder": name, **TINY, **SMALL.get(name, {})} for name in BASELINES}
ROWS["whole_tokens"] = {**ROWS["bilstm"], "ablation": "no_token_splitting"}
RECIPE = {
    "learning_rate": 0.02,
    "hide_words": 0,
    "output_dropout": 0,
    "batch_size": 50,
    "target_words": 2,
}
BODIES = {"get": "return {};", "bump": "{}++;", "show": "log({});", "has": "return {} != null;"}
# A second training costs as much as the first, so only these are stopped and resumed.
RESUMED = ("treelstm", "crf")


def methods():
    """Half of the names hold a word of the body. The others must be learnt by heart."""
    generator = random.Random(0)
    for number in range(100):
        verb, field = generator.choice(list(BODIES)), word(generator)
        noun = field if number % 2 else generator.choice(["size", "owner", "title", "rate"])
        yield f"int {verb}{noun.title()}() {{ {BODIES[verb].format(field)} }}"


@pytest.fixture(scope="module")
def hundred(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hundred")
    (folder / "source/training/a").mkdir(parents=True)
    (folder / "source/training/a/A.java").write_text(f"class A {{ {' '.join(methods())} }}")
    code2seq_tf.preprocess(
        folder / "source", folder / "data", views=VIEWS, surroundings=False, jobs=1
    )
    assert Dataset.open(folder / "data").size("training") == 100
    return folder / "data"


def planned(data, preset="default", **settings):
    return planning.make(data, None, preset, None, cache.Access(), settings, restart=True)


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_a_baseline_overfits_exports_and_predicts(row, hundred, tmp_path, monkeypatch, cli):
    settings = {**ROWS[row], **RECIPE, "max_steps": 160}
    if row == "transformer":
        settings["layers"] = 1
    command = ["train", "--data", hundred, "--out", tmp_path, "--json"]
    flags = [f"--{name}={value}" for name, value in settings.items()]
    if row in RESUMED:
        with monkeypatch.context() as patch:
            patch.setattr(run, "_finish", interrupt)
            assert cli(*command, *flags).code == 130
        # The run knows its encoder. One more step could not learn these methods anew.
        flags = ["--max_steps=161"]
    result = cli(*command, *flags)
    assert (result.json["split"], result.json["examples"]) == ("training", 100)
    assert ("Resuming" in result.err) == (row in RESUMED)
    assert result.json["exact_match"] >= 95

    model = code2seq_tf.load(tmp_path)
    assert (model.blueprint.encoder, model.blueprint.kinds) == (ROWS[row]["encoder"], [])
    predictions = model.predict(f"class B {{ {' '.join(methods())} }}", beam_width=1)
    right = sum(one.predictions[0].text == one.name for one in predictions)
    # `predict` also rules out the names of the class's other methods, none of which can be right.
    assert right >= round(result.json["exact_match"])

    lines = [model.blueprint.line(example) for example in EXAMPLES] + ["", "a,b c,9,d"]
    together = model.backend.search(lines, 3)
    assert all(together[: len(EXAMPLES)]) and together[-2] == []
    for line, beams in zip(lines, together, strict=True):
        (alone,) = model.backend.search([line], 3)
        assert [words for words, _ in alone] == [words for words, _ in beams]
        np.testing.assert_allclose([p for _, p in alone], [p for _, p in beams], 1e-3)
    served = model.backend.functions.signatures["serving_default"](tf.constant(lines[:1]))
    assert served["sequences"][0, 0].numpy().decode().split("|") == together[0][0][0]


@pytest.mark.parametrize("row", ROWS)
def test_training_in_groups_and_writing_alone_give_the_same_probabilities(row, hundred):
    """Training reads records, and all words at once. Prediction reads lines, word by word."""
    deeper = {"bilstm": {"layers": 2}, "transformer": {"decoder_layers": 2}}
    network = research.new_network(hundred, **ROWS[row], **deeper.get(row, {}))
    generator = np.random.default_rng(0)
    for weight in network.trainable_variables:  # Some start at zero, which could hide a fault.
        weight.assign_add(generator.normal(0, 0.05, weight.shape).astype(np.float32))
    assert len(network.named_weights()) == len(network.trainable_variables)
    featurizer = Featurizer(network.blueprint)
    stored = tf.constant([records.serialize(example) for example in EXAMPLES])
    contexts = network.blueprint.architecture.contexts
    recipe = dataclasses.replace(network.recipe, training_contexts=contexts)
    loss = np.sum(network(featurizer.from_records(stored, recipe, None)))

    follow, total = Signatures(network, featurizer).follow, 0.0
    for example in EXAMPLES:
        line, name = network.blueprint.line(example), "|".join(example.target)
        probabilities = follow([line], [name])["word_probabilities"].numpy()
        total -= np.log(probabilities[probabilities > 0]).sum()
    np.testing.assert_allclose(loss, total, 1e-4)


@st.composite
def trees(draw):
    """Parents in pre-order: each node hangs below the node before it, or an ancestor of that."""
    parents, spine = [-1], [0]
    for node in range(1, draw(st.integers(1, 12))):
        del spine[draw(st.integers(1, len(spine))) :]
        parents.append(spine[-1])
        spine.append(node)
    return parents


@pytest.fixture(scope="module")
def tree_encoder(hundred):
    network = research.new_network(hundred, **{**ROWS["treelstm"], "levels": 4})
    featurizer = Featurizer(network.blueprint)

    @tf.function(input_signature=[tf.TensorSpec([None], tf.string)], autograph=False)
    def encode(lines):
        inputs, _ = featurizer.inputs(featurizer.view.from_lines(lines))
        blank = tf.zeros([inputs.terminal_count, TINY["embedding_size"]])
        return network.encoder.encode(inputs, blank, SeededDropout(None, ""))[0]

    return encode, network.arrays()


@given(st.lists(trees(), min_size=1, max_size=3))
def test_the_levels_compute_what_a_recursion_does(tree_encoder, forest):
    encode, w = tree_encoder
    lines = [" ".join(f"Unseen,{parent},a" for parent in parents) for parents in forest]

    def sigmoid(x):
        return 1 / (1 + np.exp(-x))

    for parents, found in zip(forest, encode(lines).numpy(), strict=True):
        depths, above, states = [0], [-1], {}
        for parent in parents[1:]:
            depths.append(depths[parent] + 1)
            above.append(above[parent] if depths[-1] > 3 else parent)
        for node in reversed(range(len(parents))):
            index = min(parents[:node].count(parents[node]), 3)
            x = (w["node_embeddings"][1] + w["child_embeddings"][index]) @ w["tree_node"]
            *iuo, f = np.split(x + w["tree_bias"], 4)
            children = [states[child] for child, parent in enumerate(above) if parent == node]
            total = sum((h for h, _ in children), np.zeros_like(f))
            i, u, o = np.split(np.concatenate(iuo) + total @ w["tree_state"], 3)
            cell = sigmoid(i) * np.tanh(u)
            cell += sum(sigmoid(f + h @ w["tree_forget"]) * c for h, c in children)
            states[node] = sigmoid(o) * np.tanh(cell), cell
            np.testing.assert_allclose(found[node], states[node][0], atol=1e-5)


@pytest.mark.parametrize("line", ["A,0,", "A,-1, B,1,x", "A,-1, B,-1,x", "A,-1", "A,-1, B,1e9,x"])
def test_a_malformed_tree_has_no_items(line, hundred):
    view = Featurizer(planned(hundred, encoder="treelstm").blueprint).view
    assert view.from_lines(tf.constant([line, "A,-1, B,0,x"])).counts.numpy().tolist() == [0, 2]


@pytest.fixture(scope="module")
def tree_rows(hundred):
    blueprint = planned(hundred, encoder="treelstm").blueprint
    featurizer = Featurizer(dataclasses.replace(blueprint, encoder_settings={}))

    @tf.function(input_signature=[tf.TensorSpec([None], tf.string)], autograph=False)
    def rows(lines):
        return featurizer.inputs(featurizer.view.from_lines(lines))[0].view.trees[0]

    return lambda lines: (rows(lines), blueprint.vocabularies.nodes.index("Block"))


@given(st.lists(trees(), min_size=1, max_size=3))
def test_an_encoder_gets_each_tree_as_a_padded_row(tree_rows, forest):
    lines = [" ".join(f"Block,{parent},a" for parent in parents) for parents in forest]
    found, block = tree_rows(lines)
    for row, parents in enumerate(forest):
        padding = max(map(len, forest)) - len(parents)
        assert found.parents.numpy()[row].tolist() == parents + [-1] * padding
        assert found.labels.numpy()[row].tolist() == [block] * len(parents) + [0] * padding


def test_the_crf_reads_only_the_paths_that_end_at_the_name(hundred):
    view = Featurizer(planned(hundred, encoder="crf").blueprint).view
    sample = view.from_lines(tf.constant(["a,P,b int,Q,METHOD_NAME METHOD_NAME,R,x|y", "c,P,d"]))
    assert sample.counts.numpy().tolist() == [2, 1]
    assert tf.gather(sample.terminals, sample.sides[0]).numpy().tolist() == [b"int", b"x|y", b"d"]


def test_training_hides_names_from_a_token_model_but_not_the_structure(hundred):
    network = research.new_network(hundred, **ROWS["codenn"], hide_words=0.99)
    featurizer = Featurizer(network.blueprint)
    inputs, _ = featurizer.inputs(featurizer.view.from_lines(tf.constant(["return ( log"])))
    shown, hidden = (network.encoder(inputs, training=on).vectors[0][0] for on in (False, True))
    assert np.all(shown == hidden, axis=1).tolist() == [True, True, False]


def test_the_paper_preset_has_its_sizes_and_a_flag_wins(hundred):
    settled = planned(hundred, "paper", encoder="transformer", decoder_layers=1, context_size=64)
    sizes, own = settled.blueprint.architecture, settled.blueprint.encoder_settings
    assert (sizes.decoder_size, sizes.context_size, sizes.attention_heads) == (512, 64, 8)
    assert own == {"layers": 6, "decoder_layers": 1, "feed_forward_size": 2048}
    assert settled.out.name == "data-paper-transformer"
    assert planned(hundred, encoder="code2vec").out.name == "data-code2vec"
    assert planned(hundred, encoder="paths").identity() == planned(hundred).identity()


@pytest.mark.parametrize("name", BASELINES)
def test_the_paper_preset_gives_a_network_that_runs(name, hundred):
    small = {key: value for key, value in ROWS[name].items() if "filters" not in key}
    settled = planned(hundred, "paper", **small)
    network = Code2Seq(settled.blueprint, settled.recipe)
    stored = tf.constant([records.serialize(example) for example in EXAMPLES[:3]])
    batch = Featurizer(settled.blueprint).from_records(stored, settled.recipe, None)
    assert np.isfinite(network(batch, training=True)).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--encoder bilstm --surroundings", "--surroundings True does not go with"),
        ("--encoder treelstm --ablation no_tokens", "--ablation no_tokens does not go with"),
        ("--encoder code2vec --ablation no_token_splitting", "does not go with"),
        ("--encoder transformer --input_feeding", "does not go with"),
        *(
            (f"--encoder {name} {flag}", f"{refused} does not go with --encoder {name}")
            for name in ("transformer", "convattention", "code2vec", "crf")
            for flag, refused in (
                ("--noattention_tanh", "--attention_tanh False"),
                ("--attend_to_padding", "--attend_to_padding True"),
            )
        ),
        ("--encoder crf --layers 3", "--layers needs --encoder bilstm or transformer"),
        ("--encoder bilstm --layers 0", "--layers must be at least 1"),
        ("--encoder bilstm --init_from bundled-1", "has another encoder"),
    ],
)
def test_a_flag_that_a_baseline_cannot_follow_is_refused(flags, message, hundred, cli, tmp_path):
    result = cli("train", "--data", hundred, "--out", tmp_path, *flags.split())
    assert (result.code, message in result.err) == (2, True)


def test_preprocess_writes_what_the_encoder_reads(cli, tmp_path):
    source, out = tmp_path / "A.java", tmp_path / "data"
    source.write_text("class A { /** Gives it. */ int getSize() { return size; } }")
    flags = ["preprocess", source, "--out", out, "--jobs=1"]
    assert cli(*flags, "--encoder=treelstm").code == 0
    extraction = Dataset.open(out).extraction
    assert (extraction.views, extraction.surroundings) == ("tree", False)
    with pytest.raises(code2seq_tf.Code2SeqError, match="--views tokens"):
        planned(out, encoder="bilstm")
    assert "--views leaves out" in cli(*flags, "--encoder=codenn", "--views=tree").err

    assert cli(*flags, "--target=doc").code == 0
    with pytest.raises(code2seq_tf.Code2SeqError, match="writes only names"):
        planned(out, encoder="crf")
