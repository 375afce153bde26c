"""`code2seq table`. Most tests put a stored model in the place of a training."""

import csv
import functools
import json
from pathlib import Path

import pytest
from corpora import TINY_FLAGS, write_projects

from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import comparison
from code2seq_tf.experiments import tabulation, trials
from code2seq_tf.experiments.catalogue import TABLES
from code2seq_tf.experiments.job import Job
from code2seq_tf.inference import exports
from code2seq_tf.support import storage
from code2seq_tf.training.checkpoints import Checkpoint, Progress, Store

ROWS = ("--row=new:", "--row=old: --nocopy")


@pytest.fixture
def plans(monkeypatch):
    """The runs that were asked for. One without copying gives the first bundled model."""
    asked = []

    def train(plan, restart):
        asked.append(plan)
        if plan.recipe.learning_rate > 1:
            raise Code2SeqError("the loss is NaN")
        model = exports.locate("bundled" if plan.blueprint.architecture.copy else "bundled-1")
        return {"model": str(model), "steps": plan.step_limit, "examples_per_second": 1.0}

    monkeypatch.setattr(trials, "_train", train)
    return asked


@pytest.fixture
def table(cli, dataset, tmp_path):
    def run(*flags, name="custom", data=dataset):
        return cli("table", name, "--data", data, "--out", tmp_path, "--max_examples=64", *flags)

    return run


def names(plans):
    return [f"{plan.out.parent.name}/{plan.out.name}" for plan in plans]


def test_a_table_is_made_once_and_rebuilt_without_its_models(table, plans, tmp_path, monkeypatch):
    # An interval takes ten files, and a tenth of these are for the test.
    table = functools.partial(table, data=write_projects(tmp_path / "source", files=10))
    result = table(*ROWS, "--seeds=2", "--json").json
    assert names(plans) == ["new/seed-0", "old/seed-0", "new/seed-1", "old/seed-1"]
    assert [plan.recipe.seed for plan in plans] == [0, 0, 1, 1]
    new, old = result["rows"]
    assert (old["seeds"], old["training_examples"], old["against"]) == (2, 64, "new")
    assert old["difference"] == pytest.approx(old["f1"] - new["f1"])
    with open(result["csv"], encoding="utf-8", newline="") as stream:
        stored = list(csv.DictReader(stream))[1]
    bounds = [float(stored[f"difference_{end}"]) for end in ("low", "high")]
    assert bounds == pytest.approx(old["interval"], abs=1e-4)
    markdown = Path(result["markdown"]).read_text(encoding="utf-8")
    assert f"| {old['f1']:.2f} | {old['score_interval'][0]:.2f} to " in markdown

    monkeypatch.delattr(comparison, "score_model")
    assert table(*ROWS, "--seeds=2", "--json", "--report", tmp_path / "page.html").json == result
    assert len(plans) == 4
    assert "Predictions side by side" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_larger_sample_scores_only_the_new_examples(table, plans, cli, dataset, monkeypatch):
    scored, run = [], comparison.score_model
    monkeypatch.setattr(
        comparison, "score_model", lambda *a, **k: scored.append(run(*a, **k)) or scored[-1]
    )
    for count in (10, 1000, 20):
        (row,) = table(ROWS[1], f"--test_examples={count}", "--json").json["rows"]
        assert row["examples"] == min(count, 36)
    assert [len(one.runs[0]) for one in scored] == [10, 26]
    whole = cli("evaluate", "--model=bundled-1", "--data", dataset, "--json").json
    assert table(ROWS[1], "--json").json["rows"][0]["f1"] == whole["f1"]


def test_processes_share_the_rows(table, plans, tmp_path):
    with storage.exclusive(tmp_path / "custom/new/seed-0"):
        assert table(*ROWS, "--json").json["missing"] == ["new, seed 0"]
    assert "Not finished: `new, seed 0`" in table(*ROWS, "--rebuild").out
    result = table(*ROWS, "--rows=new", "--json").json
    assert (names(plans), result["missing"]) == (["old/seed-0", "new/seed-0"], [])


def test_runs_with_another_budget_are_never_mixed_in(table, plans):
    assert table(*ROWS).code == 0
    refused = table(*ROWS, "--max_examples=128")
    assert (refused.code, "other settings (max_examples)" in refused.err) == (1, True)
    result = table(*ROWS, "--max_examples=128", "--rows=old", "--restart", "--json")
    assert (result.json["missing"], "row new is left out" in result.err) == (["new, seed 0"], True)
    assert result.json["rows"][1]["training_examples"] == 128


def test_an_unfinished_run_does_not_pass_on_a_flag_that_is_left_out(table, monkeypatch):
    def interrupted(plan, restart):
        store = Store(plan.out)
        store.write_run(plan.record())
        store.write(store.last, Checkpoint(Progress(step=1), {}))
        raise KeyboardInterrupt

    monkeypatch.setattr(trials, "_train", interrupted)
    assert [table("--row=a: --nocopy").code for _ in range(2)] == [130, 130]
    result = table("--row=a:")
    assert (result.code, "other settings (copy)" in result.err) == (1, True)


@pytest.mark.parametrize(
    ("name", "datasets"), [("names", 1), ("ablations", 1), ("javadoc", 1), ("split", 2)]
)
def test_the_papers_rows_read_the_method_alone_on_one_budget(projects, tmp_path, name, datasets):
    job = Job(name=name, data=str(projects), out=tmp_path, settings={"max_examples": 320})
    plans = [trials.Trial(job, row, 0).plan for row in job.rows]
    assert {plan.step_limit * plan.batch_size for plan in plans} == {320}
    assert not any(plan.blueprint.kinds for plan in plans)
    assert len({plan.dataset.path for plan in plans}) == datasets
    kinds = {
        (plan.dataset.path, plan.blueprint.encoder, plan.blueprint.architecture) for plan in plans
    }
    assert len(kinds) == len(plans)


def test_init_from_adds_a_row_that_keeps_its_models_network(table, plans, tmp_path):
    rows = [
        {"code": f"a.add({'b' * n});", "text": "Add it", "language": "java"} for n in range(1, 21)
    ]
    (pairs := tmp_path / "pairs.jsonl").write_text("\n".join(map(json.dumps, rows)))
    # A rate this high makes each stand-in for a training fail, once all rows are planned.
    flags = ("--init_from=bundled-1", "--decoder_size=16", "--learning_rate=9", "--jobs=1")
    assert "no run of this table is finished" in table(*flags, name="captions", data=pairs).err
    assert {plan.blueprint.extraction.target for plan in plans} == {"caption"}
    sizes = [(bool(plan.base), plan.blueprint.architecture.decoder_size) for plan in plans]
    assert sizes == [(False, 16)] * 5 + [(True, 256)]


def test_rows_are_paired_only_within_one_way_of_splitting(table, plans, projects):
    rows = table("--json", name="split", data=projects).json["rows"]
    assert [row.get("against") for row in rows] == [None, "code2seq", None, "code2seq-by-file"]
    assert table("--rows=code2seq,code2vec", name="names", data=projects).code == 0
    assert len(plans) == 4  # The two tables share their runs.


def test_a_row_that_fails_does_not_stop_the_others(table, plans):
    result = table("--row=wild: --learning_rate 9", ROWS[1])
    assert (result.code, "row wild, seed 0: the loss is NaN" in result.err) == (1, True)
    assert "Differences there are from `old`" in result.out


@pytest.mark.parametrize("damage", ["{", '{"format_version": 1, "settings": 3}'])
def test_a_damaged_record_is_named(table, plans, tmp_path, damage):
    assert table(ROWS[1]).code == 0
    (tmp_path / "custom/old/seed-0/outcomes.json").write_text(damage)
    result = table(ROWS[1])
    assert (result.code, "outcomes.json: damaged" in result.err) == (1, True)


def test_a_file_of_the_users_is_not_replaced(table, plans, tmp_path):
    (tmp_path / "custom.md").write_text("# My notes")
    assert (table(*ROWS).code, plans) == (1, [])
    assert (tmp_path / "custom.md").read_text() == "# My notes"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "give each row"),
        (("--row=../up:",), "a name is letters"),
        (("--row=a:", "--row=a:"), "given twice"),
        (("--row=a: --colour red",), "--row a: unrecognized arguments"),
        (("--row=a: --kinds 'doc",), "--row a: No closing quotation"),
        (("--row=a: --seed 0",), "--seed is for the whole table"),
        (("--row=a:", "--row=b: --patience 0"), "row b: --patience must be"),
        (("--row=a:", "--rows=b"), "no row 'b'; there are a"),
        (("--row=a:", "--seeds=0"), "--seeds must be"),
    ],
)
def test_a_wrong_call_is_refused_before_any_training(table, plans, flags, message):
    result = table(*flags)
    assert (result.code, message in result.err, plans) == (2, True, []), result.err


def test_published_figures_belong_to_rows():
    for one in TABLES.values():
        known = {row.name for row in (*one.rows, *one.systems)}
        assert all(scores.keys() <= known for scores in one.published.values())


def test_statistics_count_projects_and_sizes(table, tmp_path):
    for split, projects in (("training", 3), ("validation", 1), ("test", 2)):
        for number in range(projects):
            (folder := tmp_path / f"data/{split}/p{number}/src").mkdir(parents=True)
            name = f"get{split.title()}{'X' * (number + 1)}"
            (folder / "A.java").write_text(f"class A {{ int {name}() {{\n return 1; }} }}")
    rows = table("--jobs=1", "--json", name="statistics", data=tmp_path / "data").json["rows"]
    assert [(row["projects"], row["examples"]) for row in rows] == [(3, 3), (1, 1), (2, 2)]
    means = [rows[0][f"mean_{name}"] for name in ("paths", "tokens", "lines", "target_words")]
    assert means == [3, 9, 2, 3]


def test_published_outputs_are_scored_by_their_questions(cli, tmp_path):
    data = tmp_path / "codenn"
    for folder in ("dev", "eval"):
        (data / folder).mkdir(parents=True)
        rows = [f"{n}\t{n}0\ttitle\tvar {folder}{n} = list.Sort();\t0" for n in (1, 2)]
        (data / folder / f"{folder}.txt").write_text("\n".join(rows))
        (data / folder / "ref.txt").write_text("10\tSort a list\n20\tRead a whole file\n")
    (data / "valid.txt").write_text("3\t30\tAdd numbers\tvar c = a + b;\t0\n")
    (data / "eval/ir.txt").write_text("20\tread a whole file\n10\tnothing\n")
    assert cli("preprocess", data, "--out", tmp_path / "set", "--jobs=1").code == 0
    job = Job(name="captions", data=str(data), out=tmp_path)
    (found,) = tabulation.published_models(job, Dataset.open(tmp_path / "set"))
    assert found.name == "published-ir"
    assert {one.line: one.tally.bleu for one in found.runs[0]} == {1: 0, 2: 1}


@pytest.mark.journey
def test_a_real_row_can_be_repeated_from_its_config_file(table, cli, tmp_path):
    (row,) = table(
        "--row=tiny: --target_words=2", *TINY_FLAGS, "--max_examples=640", "--json"
    ).json["rows"]
    run = tmp_path / "custom/tiny/seed-0"
    assert "f1" not in json.loads((run / "training/run.json").read_text())["result"]
    again = cli("train", "--config", run / "training/config.toml", "--out", run, "--json")
    assert "This run is finished" in again.err
    assert (again.json["steps"], again.json["f1"]) == (20, pytest.approx(row["f1"], abs=2))
    assert row["f1"] > 0
