import itertools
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
from code2seq_tf.evaluation import scoring
from code2seq_tf.inference import exports, weights
from code2seq_tf.modeling.model import Code2Seq
from code2seq_tf.training import planning, run, schedule
from code2seq_tf.training.checkpoints import Checkpoint, Progress, Store

NEW_CODE = "class New {\n int f() { return walrus; }\n void g(int value) { this.heron = value; } }"


@pytest.fixture
def no_export(monkeypatch):
    """For tests of the fit alone."""
    monkeypatch.setattr(
        run, "_finish", lambda plan, state: {"model": str(plan.out), "steps": state.step}
    )
    monkeypatch.setattr(run, "_scores", lambda plan, version: {})


def make_plan(dataset, preset="default", **settings):
    return planning.make(dataset, None, preset, None, cache.Access(), settings)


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
        "evaluate",
        "--model",
        trained,
        "--data",
        projects / "project0",
        "--beam-width",
        2,
        "--split=all",
        "--json",
    )
    assert whole.json["examples"] == 36
    (events,) = Store(trained).logs.glob("events.*")
    assert all(tag in events.read_bytes() for tag in (b"loss", b"validation/f1"))


def test_a_finished_run_is_not_repeated(cli, trained, dataset, trained_flags):
    result = cli("train", "--data", dataset, "--out", trained, *trained_flags, "--json")
    assert (result.json["model"], "finished" in result.err) == (str(trained / "1"), True)
    assert exports.versions(trained) == [1]


def test_a_copied_run_reports_its_own_path(cli, trained, dataset, tmp_path, trained_flags):
    copy = shutil.copytree(trained, tmp_path / "copy")
    result = cli("train", "--data", dataset, "--out", copy, *trained_flags, "--json")
    assert result.json["model"] == str(copy / "1")
    assert "Raise its budget (--max_steps) to go on" in result.err
    assert result.json["slices"]["chosen"]["examples"] == result.json["top_5_examples"] == 36


class Killed(BaseException):
    pass


def test_a_killed_and_resumed_run_equals_a_whole_one(dataset, tmp_path, no_export, monkeypatch):
    """The kill comes at the worst time: after the best weights are saved, before the last are."""
    recipe = {"max_steps": 14, "validate_every": 4, "learning_rate": 0.02, "seed": 3}
    noise = {"context_dropout": 0.2, "output_dropout": 0.3, "hide_words": 0.3}
    write = Store.write

    def train(name):
        code2seq_tf.train(dataset, out=tmp_path / name, **recipe, **noise, **TINY, target_words=2)
        return Store(tmp_path / name)

    def write_or_die(store, path, checkpoint):
        if path == store.last and checkpoint.progress.step == 8:
            raise Killed
        write(store, path, checkpoint)

    whole = train("whole")
    with monkeypatch.context() as patch:
        patch.setattr(Store, "write", write_or_die)
        with pytest.raises(Killed):
            train("resumed")
    assert Store(tmp_path / "resumed").latest().progress.step == 4
    resumed = train("resumed")
    assert whole.latest().arrays["iterations"] == 14
    for name in ("last", "best"):
        expected, found = (store.read(getattr(store, name)) for store in (whole, resumed))
        np.testing.assert_equal(found.arrays, expected.arrays)
        for field in ("step", "best_score", "best_step", "stale"):
            assert getattr(found.progress, field) == getattr(expected.progress, field)


@pytest.mark.slow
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
            # A step is logged before it is stored, but a write starts only once the one before
            # has ended. So by the third validation, the first one's checkpoint is whole.
            first, _, _ = itertools.islice(validations, 3)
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
        store.write(store.last, Checkpoint(Progress(step), {"w": np.ones(1000)}))
    store.last.write_bytes(store.last.read_bytes()[:4000])
    assert store.latest().progress.step == 1
    assert "last.npz: damaged" in caplog.text


def test_a_failed_write_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.write(store.last, Checkpoint(Progress(1), {}))

    def full(out, **_):
        out.write(b"PK")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(Code2SeqError, match=r"last\.npz: cannot write: No space"):
        store.write(store.last, Checkpoint(Progress(2), {}))
    assert store.latest().progress.step == 1


def test_nan_stops_the_run_and_keeps_a_good_checkpoint(
    cli, dataset, tmp_path, monkeypatch, eagerly
):
    monkeypatch.setattr(
        schedule, "learning_rate", lambda _, progress: 0.01 if progress.step < 3 else np.inf
    )
    result = cli("train", "--data", dataset, "--out", tmp_path, "--validate_every=3", *TINY_FLAGS)
    assert (result.code, "NaN" in result.err) == (1, True)
    checkpoint = Store(tmp_path).latest()
    assert checkpoint.progress.step == 3
    assert all(np.isfinite(array).all() for array in checkpoint.arrays.values())


def test_patience_ends_a_run_even_without_its_curves(
    dataset, tmp_path, no_export, monkeypatch, eagerly
):
    def full(*_):
        raise tf.errors.ResourceExhaustedError(None, None, "No space left on device")

    monkeypatch.setattr(tf.summary, "scalar", full)
    result = code2seq_tf.train(
        dataset, out=tmp_path, learning_rate=0, validate_every=2, patience=2, **TINY
    )
    assert result["steps"] == 6


@pytest.mark.parametrize(
    ("progress", "advice"),
    [
        (Progress(step=5, stale=2), "Raise --patience above 2 to go on"),
        (Progress(step=50), "Raise its budget (--max_steps) to go on"),
        (Progress(seconds=60, stale=3), "its budget (--max_minutes) and --patience above 3 to"),
    ],
)
def test_a_finished_run_names_the_limit_that_ended_it(dataset, progress, advice):
    settled = make_plan(dataset, max_steps=50, max_minutes=1, patience=2)
    assert schedule.is_over(settled, progress)
    assert advice in schedule.how_to_go_on(settled, progress)


def test_running_out_of_memory_names_the_flags(cli, dataset, tmp_path, monkeypatch):
    def fit(*_, **__):
        raise tf.errors.ResourceExhaustedError(None, None, "OOM")

    monkeypatch.setattr(Code2Seq, "fit", fit)
    result = cli("train", "--data", dataset, "--out", tmp_path, *TINY_FLAGS)
    assert result.code == 1
    assert all(words in result.err for words in ("Training on", "--accumulate_steps", "nvidia-smi"))


def test_schedules(dataset):
    paper = make_plan(dataset, "paper", batch_size=32)
    rates = [schedule.learning_rate(paper, Progress(step)) for step in (0, 8, 9, 18)]
    assert rates == pytest.approx([0.01, 0.01, 0.0095, 0.009025])  # 9 steps an epoch
    timed = make_plan(dataset, max_minutes=10, learning_rate=1)
    places = ((0, 0), (500, 60), (4000, 450), (5000, 600))
    rates = [schedule.learning_rate(timed, Progress(*place)) for place in places]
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
        ["--accumulate_steps=5", "--batch_size=32"],
        ["--jobs=0"],
    ],
)
def test_a_wrong_call_exits_with_2(cli, dataset, tmp_path, flags):
    result = cli("train", "--data", dataset, "--out", tmp_path, *flags)
    assert (result.code, flags[0].split("=")[0] in result.err) == (2, True)


def test_fine_tuning_adds_words_and_keeps_what_was_learnt(
    cli, trained, tmp_path, no_graph, eagerly
):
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
    before, after = (weights.read(path)["source_embeddings"] for path in (trained / "1", version))
    np.testing.assert_allclose(
        after[[new.source.index(word) for word in old.source]], before, atol=0.01
    )
    assert code2seq_tf.load(version).predict(NEW_CODE)[0].predictions[0].text == "getWalrus"


def test_fine_tuning_that_only_does_harm_exports_the_base(
    cli, trained, tmp_path, monkeypatch, no_graph, eagerly
):
    source = write_projects(tmp_path / "src", projects=1)
    for file in source.rglob("*.java"):
        file.write_text(file.read_text().replace("boolean has", "boolean owns"))
    monkeypatch.setattr(schedule, "learning_rate", lambda *_: 3.0)
    monkeypatch.setattr(scoring, "score_split", lambda *_, **__: [])
    out = tmp_path / "tuned"
    result = cli("train", "--data", source, "--init_from", trained, "--out", out, "--max_steps=3")
    assert "did not beat the base model" in result.err
    assert "owns" in Store(out).read_run().blueprint.vocabularies.target
    assert exports.read(out / "1")[0] == exports.read(trained / "1")[0]
    np.testing.assert_equal(weights.read(out / "1"), weights.read(trained / "1"))


def test_a_model_of_imported_contexts_refuses_source(cli, projects, tmp_path, no_graph, eagerly):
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
    np.testing.assert_equal(weights.read(copy / "2"), weights.read(copy / "1"))


def test_a_model_can_start_from_one_of_another_target(tmp_path, no_export, eagerly):
    for number in range(12):
        code = f"class A {{ /** Feeds the walrus. */ void feed() {{ eat(fish{number}); }} }}"
        (tmp_path / f"A{number}.java").write_text(code)
    flags = {"target": "doc", "max_steps": 1}
    planned = planning.make(tmp_path, tmp_path / "m", "default", "bundled-2", cache.Access(), flags)
    blueprint = planned.blueprint
    assert (blueprint.extraction.target, blueprint.architecture.target_words) == ("doc", 30)
    assert "sentence" in blueprint.kinds and "walrus" in blueprint.vocabularies.target
    run.run(planned)
    best = Store(tmp_path / "m").read_best()
    assert best.progress.step == 1 and best.blueprint is None  # The base is no rival.
