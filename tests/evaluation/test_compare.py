"""The paired bootstrap, and `compare`."""

import re
import shutil

import numpy as np
import pytest
from corpora import write_projects

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.evaluation import bootstrap, metrics
from code2seq_tf.evaluation.comparison import Comparison, ScoredModel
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
    flags = ("--data", source, "--jobs=1", "--model=bundled", "--model", second)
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
    assert "5 examples are too few for intervals" in printed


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
