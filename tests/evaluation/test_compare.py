"""The paired bootstrap, and `compare`."""

import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from corpora import write_projects
from page_inputs import changed_model

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import bootstrap, cells, metrics
from code2seq_tf.evaluation.comparison import Comparison, ScoredModel, _Stopwatch
from code2seq_tf.evaluation.scoring import Outcome
from code2seq_tf.inference import exports


def counts(*runs):
    """A system whose score is its share of hits."""
    return bootstrap.Counts(np.array(runs, float), np.ones(np.shape(runs)))


def hits(seed, size=200, chance=0.5):
    return np.random.default_rng(seed).random(size) < chance


def width(interval):
    return interval[1] - interval[0]


def test_a_system_does_not_differ_from_itself():
    first, second = bootstrap.estimates([counts(hits(0))] * 2, range(200))
    assert first == second
    assert (second.difference, second.interval, second.p_value) == (0, (0, 0), 1)


def test_the_interval_of_a_share_is_the_textbook_one():
    (found,) = bootstrap.estimates([counts(np.arange(400) < 100)], range(400))
    margin = 196 * (0.25 * 0.75 / 400) ** 0.5
    assert found.score == 25
    assert found.score_interval == pytest.approx((25 - margin, 25 + margin), abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_swapping_two_systems_mirrors_the_result(seed):
    pair = [counts(hits(seed)), counts(hits(seed + 10, chance=0.6))]
    one, other = (bootstrap.estimates(order, range(200))[1] for order in (pair, pair[::-1]))
    assert (one.difference, one.p_value) == (-other.difference, other.p_value)
    assert one.interval == pytest.approx((-other.interval[1], -other.interval[0]))
    assert one.interval[0] < one.difference < one.interval[1]
    assert (one.p_value < 0.05) == (one.interval[0] * one.interval[1] > 0)


def test_pairing_finds_a_small_steady_gain():
    worse = hits(0)
    better = worse.copy()
    better[np.flatnonzero(~worse)[:10]] = True
    first, second = bootstrap.estimates([counts(worse), counts(better)], range(200))
    assert second.score_interval[0] < first.score < second.score < first.score_interval[1]
    assert (second.interval[0] > 0, 0 < second.p_value < 0.01) == (True, True)


def test_copies_within_a_file_add_no_certainty():
    pair = hits(0, 40), hits(1, 40)
    plain = bootstrap.estimates([counts(one) for one in pair], range(40))
    copied = [counts(np.repeat(one, 9)) for one in pair]
    assert bootstrap.estimates(copied, np.repeat(range(40), 9).tolist()) == plain
    by_example = bootstrap.estimates(copied, range(360))
    assert width(by_example[1].interval) == pytest.approx(width(plain[1].interval) / 3, rel=0.2)


def test_equal_systems_are_told_apart_about_once_in_twenty():
    """Each file suits one system by chance, which misleads a test that ignores the files."""
    generator, files = np.random.default_rng(0), np.repeat(range(40), 10)
    by_file = by_example = 0
    for _ in range(100):
        pair = [counts(generator.random(400) < generator.random(40)[files]) for _ in range(2)]
        by_file += bootstrap.estimates(pair, files.tolist(), 200)[1].p_value < 0.05
        by_example += bootstrap.estimates(pair, range(400), 200)[1].p_value < 0.05
    assert (1 <= by_file <= 10, by_example >= 20) == (True, True), (by_file, by_example)


def test_seeds_that_disagree_widen_the_interval():
    def gain(*sizes):
        runs = [np.arange(1000) < size for size in sizes]
        return bootstrap.estimates([counts(np.arange(1000) < 500), counts(*runs)], range(1000))[1]

    steady, shaky = gain(550, 550, 550), gain(400, 550, 700)
    assert steady.difference == pytest.approx(shaky.difference) == pytest.approx(5)
    assert steady.interval[0] > 0 > shaky.interval[0]


def test_too_few_units_give_no_interval():
    found = bootstrap.estimates([counts([1, 0] * 9), counts([1, 1] * 9)], [*range(9)] * 2)
    assert found[1] == (100, None, 50, None, None)


def outcome(file, line, prediction):
    reference = ["get", "name"]
    return Outcome(file, line, 1, reference, prediction, 1.0, metrics.tally(reference, prediction))


def test_outcomes_are_paired_by_place_and_not_by_order():
    run = [outcome(f"F{n % 12}.java", n, ["get", "name"][: n % 3]) for n in range(30)]
    other = [outcome("Extra.java", 1, []), *run[:0:-1]]
    figures = Comparison(
        [ScoredModel("a", [run], {}), ScoredModel("b", [other], {})], False
    ).figures()
    assert (figures["examples"], figures["resampled"], figures["units"]) == (29, "files", 12)
    assert figures["models"][1]["interval"] == (0, 0)
    with pytest.raises(Code2SeqError, match="no example in common"):
        Comparison([ScoredModel("a", [run], {}), ScoredModel("b", [other[:1]], {})], False)


@pytest.mark.parametrize("files", [1, 4, 9, 12])
def test_a_gain_in_the_overloads_of_one_file_proves_nothing(files):
    def run(gains):
        overloads = [outcome("F0.java", n, ["get", "name"] if gains else []) for n in range(40)]
        return [overloads + [outcome(f"F{n}.java", 99, ["get"]) for n in range(files)]]

    models = [ScoredModel("a", run(False), {}), ScoredModel("b", run(True), {})]
    figures = Comparison(models, False).figures()
    better, (verdict,) = figures["models"][1], cells.verdicts(figures)
    assert (figures["resampled"], figures["units"]) == ("files", files)
    assert (better["difference"] > 50, "is better" in verdict) == (True, False)
    if files < 10:
        assert (better["score_interval"], better["interval"], better["p_value"]) == (None,) * 3
        assert f"in {files} file" in cells.method(figures["examples"], files, "files")
    else:
        assert better["p_value"] > 0.5


@pytest.mark.parametrize(
    ("difference", "interval", "p_value", "said"),
    [
        (3, (1, 5), 0.004, "b is better than a, by 3.00 points of F1 (95% interval +1.00 to +5"),
        (-3, (-5, -1), 0.004, "a is better than b, by 3.00 points of F1 (95% interval +1.00 to +5"),
        (-1, (-4, 2), 0.4, "cannot tell a and b apart. a is 1.00 points of F1 ahead, but the 95%"),
        (3, None, None, "b is 3.00 points of F1 above a, but with 4 files that may well be chance"),
        (0, (0, 0), 1, "a and b have the same F1"),
    ],
)
def test_the_verdict_says_which_model_is_better_and_how_surely(difference, interval, p_value, said):
    other = {"model": "b", "difference": difference, "interval": interval, "p_value": p_value}
    figures = {"metric": "f1", "units": 4, "resampled": "files", "models": [{"model": "a"}, other]}
    assert said in cells.verdicts(figures)[0]
    if difference > 0:
        assert cells.verdicts(figures | {"seen_by": ["b"]}) == [
            "b is 3.00 points of F1 above a, but it has learnt from examples of this test."
        ]


def test_each_language_is_a_slice():
    run = [outcome("A.go", 1, []), outcome("A.py", 1, ["get", "name"])]
    run = [one._replace(language=name) for one, name in zip(run, ("go", "python"), strict=True)]
    (model,) = Comparison([ScoredModel("a", [run], {})], False).figures()["models"]
    assert (model["slices"]["go"]["f1"], model["slices"]["python"]["f1"]) == (0, 100)


def test_rows_of_tables_are_resampled_one_by_one():
    run = [outcome(f"test_{n % 12}.jsonl", n, ["get"]) for n in range(30)]
    figures = Comparison([ScoredModel("a", [run], {})], False).figures()
    assert (figures["resampled"], figures["units"]) == ("examples", 30)


def test_compare_agrees_with_evaluate_and_writes_its_page(cli, tmp_path):
    source = write_projects(tmp_path / "source", projects=1, files=1)
    for number in range(10):
        code = f'class A {{ void qx{"z" * number}() {{ out.print("<script>", a{number}); }} }}'
        (source / f"A{number}.java").write_text(code)
    second = shutil.copytree(exports.locate("bundled-1"), tmp_path / "<b>second")
    flags = ("--data", source, "--jobs=1", "--model=bundled-2", "--model", second)
    result = cli("compare", *flags, "--json", "--report", tmp_path / "page.html").json
    assert (result["examples"], result["resampled"], result["units"]) == (22, "files", 11)
    first, other = result["models"]
    alone = cli("evaluate", "--data", source, "--model", second, "--json").json
    for name in ("f1", "exact_match", "top_5"):
        assert other[name] == alone[name]
        assert other["slices"]["chosen"][name] == alone["slices"]["chosen"][name]
    assert other["difference"] == pytest.approx(other["f1"] - first["f1"])
    assert other["interval"][0] <= other["difference"] <= other["interval"][1]
    assert other["bytes"] > 4 * other["weights"] > 1e6

    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ("<script>" in page, "<b>second" in page) == (False, False)
    assert "&lt;b&gt;second" in page
    assert len(re.findall("<circle", page)) == 2  # Every method has one line.
    printed = cli("compare", *flags, "--test_examples=5").out
    assert "too few for intervals" in printed

    (verdict,) = re.findall('<p class="verdict">(.*)</p>', page)
    assert f"{abs(other['difference']):.2f} points of F1" in verdict
    assert cli("evaluate", *flags[:4], "--report", tmp_path / "alone.html").code == 0
    low, high = first["score_interval"]
    assert f"{low:.1f} to {high:.1f}" in (tmp_path / "alone.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("flags", "reads"), [((), False), (("--project",), True)])
def test_either_all_models_read_the_project_or_none_does(cli, tmp_path, flags, reads):
    source = write_projects(tmp_path, projects=1, files=2)
    flags = ("--data", source, "--jobs=1", "--model=bundled-2", "--model=bundled-3", *flags)
    result = cli("compare", *flags, "--json").json
    assert [(one["project"], one["difference"]) for one in result["models"]] == [(reads, 0)] * 2
    assert ("so no model does" in result["cautions"][0]) != reads


def test_only_the_shared_language_is_compared_and_the_rest_is_named(cli, tmp_path):
    source, page = tmp_path / "source", tmp_path / "page.html"
    source.mkdir()
    flags = ("--data", source, "--jobs=1", "--model=bundled-2", "--model=bundled-1")
    (source / "a.go").write_text("package a\nfunc size() int { return n }\n")
    refused = cli("compare", *flags)
    assert refused.code == 1
    assert "has only 1 file in Go, and bundled-1 reads only Java" in refused.err

    (source / "A.java").write_text("class A { int getSize() { return size; } }")
    assert "Left out 1 file in Go, as bundled-1 reads only Java" in cli("compare", *flags).err
    (source / "b.go").write_text("package a\n")  # The dataset is now in the cache, and stays.
    result = cli("compare", *flags, "--json", "--report", page).json
    assert (result["examples"], result["unread"]) == (1, {"other_language": 2})
    assert "b.go: in Go" in page.read_text(encoding="utf-8")
    assert cli("compare", *flags, "--json", "--language=java").json["cautions"] == []
    assert cli("compare", *flags, "--json", "--language=go").json["cautions"] == [
        "bundled-1 has not learnt Go, but is scored on it."
    ]
    refused = cli("compare", *flags, "--model", changed_model(tmp_path, ["go"]))
    assert (refused.code, "no language in common" in refused.err) == (1, True)


def test_searches_that_overlap_are_timed_once(monkeypatch):
    """One search runs from 0 to 4 on the clock, a second from 1 to 3, and a third from 10 to 11."""
    clock = iter([0, 1, 3, 4, 10, 11])
    monkeypatch.setattr(
        "code2seq_tf.evaluation.comparison.time", SimpleNamespace(perf_counter=clock.__next__)
    )

    stopwatch = _Stopwatch()
    with stopwatch.running(), stopwatch.running():
        pass
    with stopwatch.running():
        pass
    assert stopwatch.seconds == 5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "twice or more"),
        (("--model=bundled", "--test_examples=0"), "--test_examples must be at least 1"),
    ],
)
def test_compare_refuses_a_wrong_call(cli, flags, message):
    result = cli("compare", "--data=.", "--model=bundled", *flags)
    assert (result.code, message in result.err) == (2, True)
