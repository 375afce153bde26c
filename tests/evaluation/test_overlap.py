"""A model knows the examples that it learnt from, wherever they are met again."""

import json
import random
import shlex
import shutil
from pathlib import Path

import pytest
from corpora import TINY_FLAGS, java_class, write_projects

from code2seq_tf.cli import main
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.evaluation import overlap

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Ten files of twelve methods. Training holds out two of the files."""
    return write_projects(tmp_path_factory.mktemp("my source"), projects=5, files=2)


@pytest.fixture(scope="module")
def model(source, tmp_path_factory, cache):
    out = tmp_path_factory.mktemp("model")
    flags = [f"--data={source}", f"--out={out}", "--split_by=file", "--max_steps=1", "--jobs=1"]
    assert main(["train", *flags, *TINY_FLAGS, "--quiet"]) == 0
    return out


@pytest.fixture
def cautions(cli):
    def of(model, *flags):
        result = cli("evaluate", "--model", model, *flags, "--jobs=1", "--json")
        assert all(caution in result.err for caution in result.json["cautions"])
        assert result.json["seen_by"] == ([str(model)] if result.json["cautions"] else [])
        return " ".join(result.json["cautions"])

    return of


def test_the_warning_gives_the_flags_of_the_held_out_part(model, source, cautions):
    said = cautions(model, "--data", source)
    assert "learnt from 96 of these 120 examples" in said
    flags = shlex.split(said.partition(", give ")[2])
    assert flags == ["--data", str(source), "--split", "test", "--split_by", "file"]
    assert not cautions(model, *flags)
    assert "96 of these 96" in cautions(model, *flags, "--split=training")
    assert "--split_by file" in cautions(model, "--data", source, "--split=test")  # by project


def test_a_moved_model_knows_an_edited_and_packed_copy(model, source, cautions, tmp_path):
    moved = shutil.copytree(model / "1", tmp_path / "moved")
    for file in shutil.copytree(source, tmp_path / "copy").rglob("*.java"):
        file.write_text("// A new heading.\n" + file.read_text())
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path / "copy")
    assert "learnt from 96 of these 120" in cautions(moved, "--data", archive)


def test_other_code_gets_no_warning(model, cautions, tmp_path):
    (tmp_path / "C0.java").write_text(java_class("C0", random.Random(1)))
    assert not cautions(model, "--data", tmp_path)


def test_compare_names_the_model_that_has_seen_the_data(cli, model, source, tmp_path):
    flags = ("--model=bundled-1", "--model", model, "--report", tmp_path / "page.html")
    printed = cli("compare", "--data", source, *flags, "--test_examples=5").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in (printed, page):
        assert (f"{model} learnt from 96" in text, "bundled-1 learnt" in text) == (True, False)
    assert f"on all of {source}" in page


@pytest.mark.slow
def test_fine_tuning_keeps_the_sources_of_the_base(cli, model, source, cautions, tmp_path):
    (tmp_path / "New.java").write_text(java_class("New", random.Random(2)))
    flags = ("--data", tmp_path / "New.java", "--jobs=1")
    out = tmp_path / "tuned"
    assert cli("train", *flags, "--init_from", model, "--out", out, "--max_steps=1").code == 0
    assert "12 of these 12" in cautions(out, *flags)
    assert "96 of these 120" in cautions(out, "--data", source)


def test_a_large_corpus_is_known_by_a_sample(
    cli, source, cautions, monkeypatch, tmp_path, no_graph
):
    monkeypatch.setattr(overlap, "SAMPLE", 24)
    flags = ["--data", source, "--split_by=file"]
    assert cli("train", *flags, "--out", tmp_path, "--max_steps=1", *TINY_FLAGS).code == 0
    said = cautions(tmp_path, *flags, "--split=training")
    assert "at least 24 of these 96 examples (it keeps track of 25.0%" in said


def test_stored_digests_still_match_their_examples():
    stored = json.loads((STORED / "v3/sources.json").read_bytes())
    (learnt,) = map(overlap.Learnt.from_json, stored["sources"])
    dataset = Dataset.open(STORED / "v2/dataset")
    assert learnt.digests == set(map(overlap.digest, dataset.examples("training")))
