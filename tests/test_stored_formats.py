"""What a release has stored must open in every later one. The samples are never written again."""

import json
import shutil
from pathlib import Path

import pytest

import code2seq_tf
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.experiments import saved_scores
from code2seq_tf.inference import exports
from code2seq_tf.inputs.blueprint import Decoding
from code2seq_tf.project.naming import ranker
from code2seq_tf.tools.review.baseline import Baseline
from code2seq_tf.tools.review.judge import stored as judges
from code2seq_tf.training.checkpoints import Store

STORED = Path(__file__).with_name("stored")
V1, V2, V3 = STORED / "v1", STORED / "v2", STORED / "v3"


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
    assert first.blueprint.decoding == Decoding(sentences="raw")
    assert second.blueprint.decoding == Decoding()


@pytest.mark.parametrize(
    ("model", "changes", "decoding"),
    [
        ("bundled-1", {}, Decoding("rescaled", "plain", "raw")),
        ("bundled-2", {}, Decoding()),
        ("bundled-doc-1", {}, Decoding()),
        ("bundled-doc-1", {"language_versions": {}}, Decoding(sentences="raw")),
        ("bundled-doc-1", {"language_versions": {}, "decoding": {}}, Decoding()),
        ("bundled-2", {"decoding": {"pruning": "loose"}}, None),
    ],
)
def test_a_stored_model_says_in_fields_how_it_answers(tmp_path, model, changes, decoding):
    stored = json.loads((exports.locate(model) / exports.DESCRIPTION).read_bytes())
    (tmp_path / exports.DESCRIPTION).parent.mkdir()
    (tmp_path / exports.DESCRIPTION).write_text(json.dumps(stored | changes))
    if decoding:
        assert exports.read(tmp_path)[0].decoding == decoding
    else:
        with pytest.raises(code2seq_tf.Code2SeqError, match=r"json: damaged.*pruning is 'loose'"):
            exports.read(tmp_path)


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
    record = saved_scores.read(V2 / "table")
    (outcome,) = record.outcomes["test"]
    assert (outcome.reference, outcome.prediction) == (["get", "size"], ["is"] * 6)
    assert record.facts["weights"] == 622


@pytest.mark.parametrize(
    ("source", "file", "opener"),
    [
        (V1 / "dataset", "manifest.json", Dataset.open),
        (V1 / "run", "training/run.json", lambda folder: Store(folder).read_run()),
        (exports.BUNDLED / "1", exports.DESCRIPTION, code2seq_tf.load),
        (exports.BUNDLED / "2", judges.FILE, judges.read),
        (V3 / "model", ranker.FILE, ranker.read),
        (V2 / "table", saved_scores.FILE, saved_scores.read),
        (V2, "baseline.json", lambda folder: Baseline(folder / "baseline.json")),
    ],
    ids=["dataset", "run", "model", "judge", "ranker", "table", "baseline"],
)
def test_a_newer_format_is_refused_by_name(tmp_path, source, file, opener):
    copy = shutil.copytree(source, tmp_path / "copy")
    (copy / file).write_text(json.dumps({"format_version": 99}))
    with pytest.raises(code2seq_tf.Code2SeqError, match=f"{file}: format version 99 is newer"):
        opener(copy)
