import json
import shutil
import signal
import subprocess

import numpy as np
import pytest
import tensorflow as tf
from corpora import COMMAND, TINY, TINY_FLAGS, write_projects

import code2seq_tf
from code2seq_tf.corpus import cache
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inference import exports
from code2seq_tf.modeling.code2seq import Code2Seq
from code2seq_tf.training import export, plan, run, schedule
from code2seq_tf.training.checkpoints import Checkpoint, Store

NEW_CODE = "class New {\n int f() { return walrus; }\n void g(int value) { this.heron = value; } }"


@pytest.fixture
def no_export(monkeypatch):
    """For tests of the fit alone."""
    monkeypatch.setattr(
        run, "_finish", lambda plan, state: {"model": str(plan.out), "steps": state.step}
    )


def make_plan(dataset, preset="default", **settings):
    return plan.make(dataset, None, preset, None, cache.Access(), settings)


@pytest.mark.journey
def test_from_training_to_prediction(cli, trained, dataset, projects, tmp_path):
    scores = cli("evaluate", "--model", trained, "--data", dataset, "--json").json
    assert scores["examples"] == 36
    assert scores["f1"] > 90
    (tmp_path / "New.java").write_text(NEW_CODE)
    rows = cli("predict", "--model", trained, tmp_path / "New.java", "--json").rows
    assert [(row["line"], row["name"], row["predictions"][0]["text"]) for row in rows] == [
        (2, "f", "getWalrus"),
        (3, "g", "setHeron"),
    ]
    assert f"{tmp_path / 'New.java'}:2  f" in cli("predict", "--model", trained / "1", tmp_path).out
    whole = cli(
        "evaluate", "--model", trained, "--data", projects / "project0", "--beam-width", 2, "--json"
    )
    assert whole.json["examples"] == 36
    assert list(Store(trained).logs.glob("events.*"))


def test_a_finished_run_is_not_repeated(cli, trained, dataset):
    result = cli(
        "train", "--data", dataset, "--out", trained, "--max_steps", 200, *TINY_FLAGS, "--json"
    )
    assert (result.json["model"], "finished" in result.err) == (str(trained / "1"), True)
    assert exports.versions(trained) == [1]


def test_a_seed_repeats_a_run_and_a_resumed_run_equals_a_whole_one(dataset, tmp_path, no_export):
    def weights(name, *stops, seed=3):
        for steps in stops:
            recipe = {
                "optimizer": "nesterov",
                "output_dropout": 0.0,
                "hide_words": 0.0,
                "seed": seed,
            }
            code2seq_tf.train(dataset, out=tmp_path / name, max_steps=steps, **recipe, **TINY)
        store = Store(tmp_path / name)
        return store.read(store.last).arrays

    whole, resumed = weights("whole", 14), weights("resumed", 5, 14)
    assert whole["iterations"] == 14
    for name, value in whole.items():
        np.testing.assert_array_equal(resumed[name], value, name)


def test_a_killed_run_resumes(cli, dataset, tmp_path, no_export):
    store = Store(tmp_path)
    flags = [
        "train",
        "--data",
        dataset,
        "--out",
        tmp_path,
        "--validate_every=5",
        "--patience=999",
        *TINY_FLAGS,
    ]
    steps = [0]
    for stop in (signal.SIGKILL, signal.SIGINT):
        with subprocess.Popen(
            [*COMMAND, *flags, "--max_steps=99999"], stderr=subprocess.PIPE, text=True
        ) as process:
            validations = (line for line in process.stderr if "validation F1" in line)
            first = next(validations)
            next(validations)
            process.send_signal(stop)
            log = process.stderr.read()
        assert f"Step {steps[-1] // 5 * 5 + 5}," in first
        steps.append(store.latest().progress.step)
    assert (process.returncode, f"Stopped at step {steps[-1]}" in log) == (130, True)
    assert "unfinished run with other settings (seed" in cli(*flags, "--seed=1").err

    best = store.read(store.best)
    best.progress.best_score = 101
    store.write(store.best, best)
    result = cli(*flags, "--max_steps", steps[-1] + 1)
    assert f"at step {steps[-1]}." in result.err
    assert "(best 101.00)" in result.err


def test_a_damaged_checkpoint_falls_back_on_the_one_before(tmp_path, caplog):
    store = Store(tmp_path)
    for step in (1, 2):
        store.write(store.last, Checkpoint(schedule.Progress(step), {"w": np.ones(1000)}))
    store.last.write_bytes(store.last.read_bytes()[:4000])
    assert store.latest().progress.step == 1
    assert "last.npz: damaged" in caplog.text


def test_a_failed_write_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.write(store.last, Checkpoint(schedule.Progress(1), {}))

    def full(out, **_):
        out.write(b"PK")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(Code2SeqError, match=r"last\.npz: cannot write: No space"):
        store.write(store.last, Checkpoint(schedule.Progress(2), {}))
    assert store.latest().progress.step == 1


def test_nan_stops_the_run_and_keeps_a_good_checkpoint(cli, dataset, tmp_path, monkeypatch):
    monkeypatch.setattr(
        schedule, "learning_rate", lambda _, progress: 0.01 if progress.step < 3 else np.inf
    )
    result = cli("train", "--data", dataset, "--out", tmp_path, "--validate_every=3", *TINY_FLAGS)
    assert (result.code, "NaN" in result.err) == (1, True)
    checkpoint = Store(tmp_path).latest()
    assert checkpoint.progress.step == 3
    assert all(np.isfinite(array).all() for array in checkpoint.arrays.values())


def test_patience_ends_a_run(dataset, tmp_path, no_export):
    result = code2seq_tf.train(
        dataset, out=tmp_path, learning_rate=0, validate_every=2, patience=2, **TINY
    )
    assert result["steps"] == 6


def test_running_out_of_memory_names_the_flags(cli, dataset, tmp_path, monkeypatch):
    def fit(*_, **__):
        raise tf.errors.ResourceExhaustedError(None, None, "OOM")

    monkeypatch.setattr(Code2Seq, "fit", fit)
    result = cli("train", "--data", dataset, "--out", tmp_path, *TINY_FLAGS)
    assert result.code == 1
    assert all(
        words in result.err for words in ("Training on", "--accumulate_steps", "--precision")
    )


def test_schedules(dataset):
    paper = make_plan(dataset, "paper", batch_size=32)
    rates = [schedule.learning_rate(paper, schedule.Progress(step)) for step in (0, 8, 9, 18)]
    assert rates == pytest.approx([0.01, 0.01, 0.0095, 0.009025])  # 9 steps an epoch
    timed = make_plan(dataset, max_minutes=10, learning_rate=1)
    places = ((0, 0), (500, 60), (4000, 450), (5000, 600))
    rates = [schedule.learning_rate(timed, schedule.Progress(*place)) for place in places]
    assert rates == pytest.approx([1 / 200, 0.9, 0.25, 0])


@pytest.mark.parametrize("data", ["a/my pairs.jsonl.gz", "my pairs.c2s", "my pairs.tar.xz"])
def test_a_model_is_named_after_its_data_without_the_extension(data):
    assert cache.short_name(data) == "my-pairs"


def test_a_missing_validation_split_is_said_first(tmp_path, caplog):
    write_projects(tmp_path / "training", 1)
    assert make_plan(tmp_path, "paper").step_limit < np.inf
    assert "validation split is empty" in caplog.text


@pytest.mark.parametrize(
    "flags",
    [
        ["--batch_size=0"],
        ["--max_minutes=nan"],
        ["--preset=other"],
        ["--target=doc"],
        ["--accumulate_steps=5"],
        ["--jobs=0"],
    ],
)
def test_a_wrong_call_exits_with_2(cli, dataset, tmp_path, flags):
    result = cli("train", "--data", dataset, "--out", tmp_path, *flags)
    assert (result.code, flags[0].split("=")[0] in result.err) == (2, True)


def test_fine_tuning_adds_words_and_keeps_what_was_learnt(cli, trained, tmp_path):
    for number in range(3):
        (tmp_path / f"src/A{number}.java").parent.mkdir(exist_ok=True)
        (tmp_path / f"src/A{number}.java").write_text(
            f"class A {{ void rewind() {{ tape = {number}; }} }}"
        )
    flags = ("--data", tmp_path / "src", "--init_from", trained, "--out", tmp_path / "tuned")
    assert cli("train", *flags, "--decoder_size=8").code == 2
    version = exports.locate(cli("train", *flags, "--max_steps=2", "--json").json["model"])
    old, new = (exports.read(path)[0].vocabularies for path in (trained / "1", version))
    assert set(new.target) - set(old.target) == {"rewind"}
    before, after = (
        export.read_weights(path)["source_embeddings"] for path in (trained / "1", version)
    )
    np.testing.assert_allclose(
        after[[new.source.index(word) for word in old.source]], before, atol=0.01
    )
    assert code2seq_tf.load(version).predict(NEW_CODE)[0].predictions[0].text == "getWalrus"


def test_a_model_of_imported_contexts_refuses_source(cli, projects, tmp_path):
    (tmp_path / "a.c2s").write_text(cli("paths", projects / "project0").out)
    out = cli(
        "train", "--data", tmp_path / "a.c2s", "--out", tmp_path / "m", "--max_steps=2", "--json"
    ).json["model"]
    assert len(cli("predict", "--model", out, tmp_path / "a.c2s", "--json").rows) == 36
    for path in (projects, projects / "project0/C0.java"):
        result = cli("predict", "--model", out, path)
        assert (result.code, "another parser's trees" in result.err) == (1, True)


def test_captions_go_through_the_same_commands(cli, tmp_path):
    pairs = [("items.Sort(n{});", "How to sort a list?"), ("File.Delete(n{});", "Remove a file")]
    rows = [
        json.dumps({"code": code.format(n), "text": text})
        for n in range(30)
        for code, text in pairs
    ]
    (tmp_path / "pairs.jsonl").write_text("\n".join(rows))
    flags = (
        "--data",
        tmp_path / "pairs.jsonl",
        "--language=csharp",
        "--out",
        tmp_path / "m",
        *TINY_FLAGS,
    )
    result = cli("train", *flags, "--max_steps=80", "--target_words=8", "--json")
    assert (result.json["bleu"], result.json["rouge_l"]) == (100, 100)
    assert "validation BLEU" in result.err
    (prediction,) = code2seq_tf.load(tmp_path / "m").predict("items.Sort(n99);")
    assert prediction.predictions[0].text == "How to sort a list?"


def test_export_writes_the_next_version(cli, trained, tmp_path):
    copy = shutil.copytree(trained, tmp_path / "copy")
    assert cli("export", "--model", copy, "--json").json == {"model": str(copy / "2")}
    np.testing.assert_equal(export.read_weights(copy / "2"), export.read_weights(copy / "1"))
