"""What a release has stored must open in every later one. The samples are never written again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import code2seq_tf
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.experiments import trials
from code2seq_tf.inference import exports, weights
from code2seq_tf.inputs.blueprint import Decoding
from code2seq_tf.project.naming import ranker
from code2seq_tf.tools.review.baseline import Baseline
from code2seq_tf.training.checkpoints import Store

STORED = Path(__file__).with_name("stored")
V1, V2, V3 = STORED / "v1", STORED / "v2", STORED / "v3"
BOX = STORED / "Box.java"
EXPORTS = {"export-1": V1 / "export", "export-2": V2 / "export"}


def train(cli, release, out, *flags):
    sizes = (release / "flags.txt").read_text().split()
    return cli("train", "--data", release / "dataset", "--out", out, *sizes, *flags, "--json")


@pytest.mark.parametrize("release", [V1, V2], ids=["v1", "v2"])
def test_a_stored_run_resumes_on_its_stored_dataset(cli, tmp_path, release):
    (example,) = Dataset.open(release / "dataset").examples("test")
    assert example.name == "getSize"
    out = shutil.copytree(release / "run", tmp_path / "run")
    result = train(cli, release, out, "--max_steps=3")
    assert (result.json["steps"], "at step 2." in result.err) == (3, True)


def test_a_stored_run_says_in_fields_what_its_format_implied():
    first, second = (Store(release / "run").read_run() for release in (V1, V2))
    # Both had the same flags. The first noted no budget, and a derived setting counts as chosen.
    assert set(first.given) == set(second.given) - {"max_steps"} | {"target_words"}
    assert (first.has_outdated_data, second.has_outdated_data) == (True, False)
    assert [Dataset.open(one / "dataset").is_outdated for one in (V1, V2)] == [True, False]


def copy_with(version, folder, **changes):
    """A copy of an export whose description has other fields."""
    copy = shutil.copytree(version, folder)
    stored = json.loads((copy / exports.DESCRIPTION).read_bytes())
    (copy / exports.DESCRIPTION).write_text(json.dumps(stored | changes))
    return copy


def test_a_description_opens_with_ways_of_answering_that_are_gone(tmp_path):
    old = {"pruning": "rescaled", "spelling": "plain", "sentences": "raw"}
    copy = copy_with(V2 / "export", tmp_path / "1", decoding=old | {"unknown_word": "dropped"})
    assert exports.read(copy)[0].decoding == Decoding("dropped")
    copy = copy_with(V2 / "export", tmp_path / "2", decoding={"unknown_word": "kept"})
    with pytest.raises(code2seq_tf.Code2SeqError, match=r"json: damaged.*unknown_word is 'kept'"):
        exports.read(copy)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_stored_export_opens_in_both_backends(name):
    ours, theirs = (code2seq_tf.load(EXPORTS[name], backend=one) for one in ("numpy", "tensorflow"))
    questions = [(method.example, [("get", "size")]) for method in ours.read(paths=BOX)]
    for own, other in zip(ours.weigh_each(questions), theirs.weigh_each(questions), strict=True):
        assert own.chances["get", "size"] == pytest.approx(other.chances["get", "size"], rel=1e-3)
    for model in (ours, theirs):
        assert [len(one.predictions) for one in model.predict(paths=BOX)] == [5, 5]


def similar(cli, file, model):
    return cli("similar", "int f() { return size; }", file, "--model", model, "--json")


@pytest.mark.parametrize(
    "file", sorted(STORED.glob("*/vectors/*.npz")), ids=lambda file: f"{file.parts[-3]}-{file.stem}"
)
def test_stored_vectors_are_searched_with_their_model(cli, file):
    model = EXPORTS.get(file.stem, file.stem)
    assert {row["name"] for row in similar(cli, file, model).rows} == {"getSize", "isEmpty"}
    with np.load(file) as stored:
        if "model" in stored:  # The earliest files do not say which model made them.
            other = V1 / "export" if file.stem == "export-2" else V2 / "export"
            if file.stem not in EXPORTS:
                other = "bundled-3" if file.stem == "bundled-1" else "bundled-1"
            assert "another model made" in similar(cli, file, other).err


@pytest.mark.parametrize(
    ("file", "model"),
    [
        (V3 / "vectors/bundled-1.npz", "bundled-1"),
        (V3 / "vectors/export-1.npz", V1 / "export"),
        (STORED / "v4/vectors/export-2.npz", V2 / "export"),
    ],
)
def test_stored_vectors_go_by_the_weights_and_not_by_the_files(cli, tmp_path, file, model):
    version = exports.locate(model)
    if file.stem == "export-1":  # This file names its model's files, which `export` leaves there.
        shutil.copytree(version, tmp_path / "1")
    again, arrays = copy_with(version, tmp_path / "2", notes="new"), weights.read(version)
    weights.write(again, dict(reversed(arrays.items())))
    assert similar(cli, file, again).rows == similar(cli, file, model).rows
    weights.write(again, arrays | {"node_embeddings": arrays["node_embeddings"] + 0.001})
    assert "another model made" in similar(cli, file, again).err


def test_a_stored_dataset_keeps_its_surroundings_and_views():
    (example,) = Dataset.open(V2 / "dataset").examples("test")
    around = [(one.kind, one.words) for one in example.surroundings]
    assert around == [("outline", "int"), ("field", "size"), ("class", "box")]
    assert " ".join(example.tokens) == "int METHOD_NAME ( ) { return size ; }"
    assert example.tree.labels == ["Method", "Prim", "Name", "Block", "Return", "Name"]
    assert example.tree.parents == [-1, 0, 0, 0, 3, 4]


def test_a_stored_baseline_hides_its_finding(cli):
    review = ("review", V2 / "Shelf.java", "--fail_on_findings")
    assert cli(*review).code == 1
    assert cli(*review, "--baseline", V2 / "baseline.json").code == 0


def test_a_stored_ranker_weighs_its_evidence():
    """Its scores for these rows are 1.5 and -0.5, against 0 for none of the names."""
    rows = [{"log": -1.0, "likeness": 0.5, "unknown": 9.0}, {"log": -5.0}]
    probabilities = ranker.read(V3 / "model").probabilities(rows)
    assert probabilities == pytest.approx([0.7361, 0.0996], abs=1e-4)


def test_a_table_reads_its_stored_outcomes():
    record = trials.read_scores(V2 / "table")
    (outcome,) = record.outcomes["test"]
    assert (outcome.reference, outcome.prediction) == (["get", "size"], ["is"] * 6)
    assert record.facts["weights"] == 622


@pytest.mark.parametrize(
    ("source", "file", "opener"),
    [
        (V1 / "dataset", "manifest.json", Dataset.open),
        (V1 / "run", "training/run.json", lambda folder: Store(folder).read_run()),
        (exports.BUNDLED / "1", exports.DESCRIPTION, code2seq_tf.load),
        (V3 / "model", ranker.FILE, ranker.read),
        (V2 / "table", trials.SCORES_FILE, trials.read_scores),
        (V2, "baseline.json", lambda folder: Baseline(folder / "baseline.json")),
    ],
    ids=["dataset", "run", "model", "ranker", "table", "baseline"],
)
def test_a_newer_format_is_refused_by_name(tmp_path, source, file, opener):
    copy = shutil.copytree(source, tmp_path / "copy")
    (copy / file).write_text(json.dumps({"format_version": 99}))
    with pytest.raises(code2seq_tf.Code2SeqError, match=f"{file}: format version 99 is newer"):
        opener(copy)
