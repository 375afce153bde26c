"""`import_model`, on a checkpoint with random weights that is written here in the original's
layout, and models that learnt from the original's rows."""

import io
import json
import os
import pickle
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import tensorflow as tf
from corpora import VARIED, extract

import code2seq_tf
from code2seq_tf.cli import main
from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache
from code2seq_tf.inference import exports, weights
from code2seq_tf.training import fine_tuning
from code2seq_tf.training.base_model import BaseModel

EXAMPLES = [found.example for found in extract(VARIED, parser="original", max_contexts=200)]
LINES = [" ".join(example.strings()) for example in EXAMPLES]
ROWS = "".join(
    f"{'|'.join(one.target)} {line}\n" for one, line in zip(EXAMPLES, LINES, strict=True)
)
WORD, PATH, DECODER = 6, 5, 7
CELL = "model/decoder/attention_wrapper/multi_rnn_cell/cell_0/lstm_cell"
MIXER = "model/decoder/attention_wrapper/attention_layer/kernel"


def vocabulary(marks, strings):
    """The last word is left out, and so is unknown."""
    return [*marks, *sorted(set("|".join(strings).split("|")))[:-1]]


SUBTOKENS = vocabulary(["<PAD>", "<UNK>"], [word for one in EXAMPLES for word in one.words()])
TARGETS = vocabulary(["<PAD>", "<UNK>", "<S>"], [word for one in EXAMPLES for word in one.target])
NODES = vocabulary(["<PAD>", "<UNK>"], [path for one in EXAMPLES for path in one.labels()])
SHAPES = {
    "model/SUBTOKENS_VOCAB": (len(SUBTOKENS), WORD),
    "model/TARGET_WORDS_VOCAB": (len(TARGETS), WORD),
    "model/NODES_VOCAB": (len(NODES), WORD),
    "model/bidirectional_rnn/fw/lstm_cell/kernel": (WORD + PATH, 4 * PATH),
    "model/bidirectional_rnn/fw/lstm_cell/bias": (4 * PATH,),
    "model/bidirectional_rnn/bw/lstm_cell/kernel": (WORD + PATH, 4 * PATH),
    "model/bidirectional_rnn/bw/lstm_cell/bias": (4 * PATH,),
    "model/dense/kernel": (2 * WORD + 2 * PATH, DECODER),
    "model/dense/kernel/Momentum": (2 * WORD + 2 * PATH, DECODER),
    "model/memory_layer/kernel": (DECODER, DECODER),
    f"{CELL}/kernel": (WORD + 2 * DECODER, 4 * DECODER),
    f"{CELL}/bias": (4 * DECODER,),
    MIXER: (2 * DECODER, DECODER),
    "model/decoder/dense/kernel": (DECODER, len(TARGETS)),
}
_GENERATOR = np.random.default_rng(0)
VARIABLES = {name: _GENERATOR.normal(0, 0.7, shape).astype("f4") for name, shape in SHAPES.items()}
# The unknown word is about as likely as the end, so that a search meets it.
VARIABLES["model/decoder/dense/kernel"][:, 1] = 0.9 * VARIABLES["model/decoder/dense/kernel"][:, 0]


class Trap:
    """Unpickling this makes a folder."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def write_variables(prefix, variables):
    names = list(variables)
    tensors = [tf.constant(variables[name]) for name in names]
    tf.raw_ops.SaveV2(
        prefix=str(prefix), tensor_names=names, shape_and_slices=[""] * len(names), tensors=tensors
    )


def write_words(prefix, vocabularies=(SUBTOKENS, TARGETS, NODES)):
    parts = []
    for words in vocabularies:
        parts += [{word: n for n, word in enumerate(words)}, dict(enumerate(words)), len(words)]
    parts += [1000, 52, Trap(prefix.with_name("sprung"))]
    prefix.with_name(f"{prefix.name}.dict").write_bytes(b"".join(map(pickle.dumps, parts)))


def write_checkpoint(folder):
    prefix = folder / "model_iter52.release"
    write_variables(prefix, VARIABLES)
    write_words(prefix)
    return prefix


def embedded(table, words, text):
    return VARIABLES[table][[words.index(w) if w in words else 1 for w in text.split("|")]]


def cell(scope, inputs, hidden, memory):
    gates = np.hstack([inputs, hidden]) @ VARIABLES[f"{scope}/kernel"] + VARIABLES[f"{scope}/bias"]
    write, candidate, keep, show = np.split(gates, 4)
    memory = memory / (1 + np.exp(-keep - 1)) + np.tanh(candidate) / (1 + np.exp(-write))
    return np.tanh(memory) / (1 + np.exp(-show)), memory


def context_vector(context):
    left, path, right = context.split(",")
    nodes, ends = embedded("model/NODES_VOCAB", NODES, path), []
    for way, ordered in (("fw", nodes), ("bw", nodes[::-1])):
        state = np.zeros(PATH), np.zeros(PATH)
        for node in ordered:
            state = cell(f"model/bidirectional_rnn/{way}/lstm_cell", node, *state)
        ends.append(state[0])
    left, right = (embedded("model/SUBTOKENS_VOCAB", SUBTOKENS, x)[:5] for x in (left, right))
    return np.tanh(np.hstack([left.sum(0), *ends, right.sum(0)]) @ VARIABLES["model/dense/kernel"])


def the_originals_probabilities(line, words):
    """Of each word and of the end, one context and one step at a time."""
    z = np.array([context_vector(context) for context in line.split()])
    state, vector = (z.mean(0), z.mean(0)), np.zeros(DECODER)
    z = np.pad(z, [(0, 200 - len(z)), (0, 0)])
    for previous, wanted in zip(["<S>", *words], [*words, "<PAD>"], strict=True):
        (word,) = embedded("model/TARGET_WORDS_VOCAB", TARGETS, previous)
        state = cell(CELL, np.hstack([word, vector]), *state)
        attention = np.exp(z @ VARIABLES["model/memory_layer/kernel"] @ state[0])
        vector = np.hstack([state[0], attention @ z / attention.sum()]) @ VARIABLES[MIXER]
        odds = np.exp(vector @ VARIABLES["model/decoder/dense/kernel"])
        odds[TARGETS.index("<S>")] = 0  # as in any trained model, for it is never a target
        yield odds[TARGETS.index(wanted)] / odds.sum()


def chance(words):
    return np.prod(list(the_originals_probabilities(LINES[0], words)))


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    assert main(["import_model", str(write_checkpoint(folder)), "--out", str(folder / "m")]) == 0
    assert not (folder / "sprung").exists()
    (folder / "A.java").write_text(VARIED, encoding="utf-8")
    (folder / "a.c2s").write_text(ROWS, encoding="utf-8")
    return SimpleNamespace(model=folder / "m", source=folder / "A.java", rows=folder / "a.c2s")


@pytest.mark.parametrize("backend", ["numpy", "tensorflow"])
def test_it_gives_the_originals_probabilities(imported, backend):
    contexts, words = " ".join(LINES * 9).split(), TARGETS[3:6]
    lines = [" ".join(contexts[:count]) for count in (1, 40, 200)]
    encoded = code2seq_tf.load(imported.model, backend=backend).backend.encode(lines)
    for line, followed in zip(lines, encoded.follow(["|".join(words)] * 3), strict=True):
        expected = list(the_originals_probabilities(line, words))
        np.testing.assert_allclose(followed.word_probabilities[:4], expected, rtol=1e-3)


def test_the_unknown_word_may_be_written_and_is_then_left_out(imported):
    models = [code2seq_tf.load(imported.model, backend=name) for name in ("numpy", "tensorflow")]
    beams, same = (model.backend.search(LINES[:1], 100)[0] for model in models)
    assert sorted(words for words, _ in beams) == sorted(words for words, _ in same)
    assert all(words and "<UNK>" not in words for words, _ in beams)
    assert any(found == pytest.approx(chance([*words, "<UNK>"]), 1e-3) for words, found in beams)


def test_source_and_rows_get_the_same_names_from_files_and_pipes(cli, imported, monkeypatch):
    answers = []
    for path in (imported.source, imported.rows):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
        for given in (path, "-"):
            rows = cli("predict", "--model", imported.model, given, "--json").rows
            short = [
                row for row, one in zip(rows, EXAMPLES, strict=True) if len(one.contexts) < 200
            ]
            answers.append([row["predictions"][0]["subtokens"] for row in short])
    assert answers[0] and answers == answers[:1] * 4


def test_it_explains_and_reviews_source(cli, imported):
    explained = code2seq_tf.load(imported.model).explain(VARIED)[0]
    path = explained.words[0].paths[0]
    assert [explained.tree[node].label for node in path.nodes] == [
        label.rstrip("0123") for label in path.path.split("|")
    ]
    assert "error" not in cli("review", "--model", imported.model, imported.source).err


def test_it_is_scored_only_on_its_own_trees(cli, imported, dataset, tmp_path):
    assert cli("preprocess", imported.rows, "--out", tmp_path / "rows").code == 0
    for data in (imported.source, imported.rows, tmp_path / "rows"):
        split = ["--split=training"] if data.is_dir() else []
        result = cli("evaluate", "--model", imported.model, "--data", data, "--json", *split)
        assert result.json["examples"] and "warning" not in result.err
    (tmp_path / "ours.c2s").write_text(cli("paths", imported.source).out, encoding="utf-8")
    for data in (dataset, tmp_path / "ours.c2s"):
        result = cli("evaluate", "--model", imported.model, "--data", data)
        assert (result.code, "another parser's" in result.err) == (1, True)


@pytest.mark.slow
def test_it_is_fine_tuned_on_source(cli, imported, projects, tmp_path):
    flags = ["--init_from", imported.model, "--max_steps=3", "--json"]
    tuned = cli("train", "--data", projects, "--out", tmp_path, *flags).json["model"]
    old, new = (code2seq_tf.load(model) for model in (imported.model, tuned))
    assert new.blueprint.architecture == old.blueprint.architecture
    before, after = (weights.read(model.path)["attention_query"] for model in (old, new))
    assert 0 < np.abs(after - before).max() < 0.01
    assert len(new.predict(VARIED)) == len(EXAMPLES)


def test_a_stored_model_of_the_originals_rows_reads_source(imported, tmp_path):
    """Training on rows stores no language, and the default parser and class name."""
    file = shutil.copytree(imported.model / "1", tmp_path / "1") / exports.DESCRIPTION
    stored = json.loads(file.read_text(encoding="utf-8"))
    file.write_text(json.dumps(stored | {"languages": [], "extraction": {}}), encoding="utf-8")
    model = code2seq_tf.load(tmp_path)
    assert model.blueprint.line(next(model.read(VARIED)).example) == LINES[0]


def test_a_run_that_began_on_rows_alone_keeps_its_settings(imported):
    """Its base model had no parser when the run was stored, and other settings would restart it."""
    base = BaseModel.open(imported.model)
    run = SimpleNamespace(blueprint=SimpleNamespace(languages=[], extraction=Extraction()))
    rows = cache.prepare(imported.rows, base.blueprint.extraction, Corpus(), cache.Access(jobs=1))
    assert fine_tuning.extraction(base, base.blueprint.extraction, rows, run) == Extraction()


def test_a_server_tells_its_clients_to_use_the_originals_parser(imported):
    describe = tf.saved_model.load(str(imported.model / "1")).signatures["describe"]
    description = json.loads(describe(contexts=tf.constant([""]))["description"][0].numpy())
    assert (description["languages"], description["extraction"]["parser"]) == (["java"], "original")


@pytest.mark.parametrize("name", ["run [1]", "a*b?", "a\\b"])
def test_a_path_is_not_a_pattern(cli, tmp_path, no_graph, name):
    (tmp_path / name).mkdir()
    result = cli("import_model", write_checkpoint(tmp_path / name), "--out", tmp_path / "out")
    assert result.code == 0, result.err


def part(prefix, ending):
    return prefix.with_name(f"{prefix.name}.{ending}")


DATA = "data-00000-of-00001"
FAULTS = {
    "release.dict: no such file": lambda p: part(p, "dict").unlink(),
    "release.index: no such file": lambda p: part(p, "index").unlink(),
    f"release.{DATA}": lambda p: part(p, DATA).unlink(),
    "release: cannot read the checkpoint": lambda p: part(p, DATA).write_bytes(b"\0" * 99),
    "release: cannot read": lambda p: part(p, "index").write_bytes(b"no table"),
    "release.dict: not the vocabularies": lambda p: part(p, "dict").write_bytes(b""),
    "mkdir, and only plain data": lambda p: part(p, "dict").write_bytes(
        pickle.dumps(Trap(p.with_name("sprung")))
    ),
    "expected words by id": lambda p: write_words(p, [SUBTOKENS, NODES, [3]]),
    "a word has two ids": lambda p: write_words(p, [SUBTOKENS * 2, TARGETS, NODES]),
    "release.dict does not go with": lambda p: write_words(p, [SUBTOKENS[:-1], TARGETS, NODES]),
    "release.index: not a checkpoint of the original": lambda p: write_variables(p, {"w": 1.0}),
    "one decoder layer": lambda p: write_variables(
        p, VARIABLES | {f"{CELL.replace('0', '1')}/bias": 1.0}
    ),
    "name a checkpoint in it (none)": lambda p: shutil.rmtree(p.parent) or p.mkdir(parents=True),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_missing_or_foreign_file_is_named(cli, tmp_path, message):
    prefix = write_checkpoint(tmp_path / "in")
    FAULTS[message](prefix)
    result = cli("import_model", prefix, "--out", tmp_path / "out")
    assert (result.code, message in result.err) == (1, True), result.err
    assert not (tmp_path / "out").exists() and not prefix.with_name("sprung").exists()
