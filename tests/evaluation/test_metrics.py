import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.evaluation import metrics


@pytest.mark.parametrize(
    ("reference", "prediction", "counts"),
    [
        ("get name", "name get", (2, 0, 0)),
        ("get name", "get get get", (3, 0, 1)),
        ("get name", "get UNK", (1, 0, 1)),
        ("file name", "filename", (2, 0, 0)),
        ("to x to y", "to", (1, 0, 2)),
    ],
)
def test_the_papers_f1(reference, prediction, counts):
    assert metrics.tally(reference.split(), prediction.split())[1:4] == counts


def test_strict_f1_does_no_favours():
    tallies = [metrics.tally(["get", "name"], ["get"] * 3), metrics.tally(["a", "b"], ["ab"])]
    assert metrics.summarize(tallies, False)["strict_f1"] == pytest.approx(100 * 2 / 8)


@given(st.lists(st.tuples(*[st.lists(st.sampled_from("abc"), max_size=4)] * 2), max_size=4))
def test_scores_stay_in_range(pairs):
    tallies = [
        metrics.sentence_tally(metrics.tally(r, p), [" ".join(r)], " ".join(p)) for r, p in pairs
    ]
    assert all(0 <= score <= 100 for score in metrics.summarize(tallies, True).values())


def test_no_words_score_nothing():
    tally = metrics.sentence_tally(metrics.tally([], []), [""], "")
    assert set(metrics.summarize([tally], True).values()) == {0, 1}
    assert metrics.summarize([tally], True)["exact_match"] == 0


def test_bleu_by_hand():
    assert metrics.bleu(["Sort a list?"], "sort a list ?") == pytest.approx(1)
    # 3 of 3 words, 1 of 2 pairs and 0 of 1 triple match, against 4 words at the shortest.
    expected = (1 * 2 / 3 * 1 / 2 * 1) ** 0.25 * math.exp(1 - 5 / 4)
    assert metrics.bleu(["a b x y", "c d e f g"], "a b c") == pytest.approx(expected)


def test_score_command(cli, tmp_path):
    (tmp_path / "r").write_text("1\tget|name\n2\tsort a list\n2\torder it\n3\tunanswered\n")
    (tmp_path / "p").write_bytes('1\t"get name"\r\n\r\n2\t\r\n'.encode("utf-16"))
    result = cli(
        "score",
        "--metric",
        "bleu",
        "--references",
        tmp_path / "r",
        "--predictions",
        tmp_path / "p",
        "--json",
    )
    assert (result.json["examples"], result.json["precision"], result.json["recall"]) == (
        2,
        100,
        40,
    )
    assert (result.json["rouge_l"], result.json["distinct"]) == (50, 1)
    assert "1 ids have no prediction" in result.err


def test_score_names_a_line_without_a_tab(cli, tmp_path):
    (tmp_path / "r").write_text("1\ta\n2 b\n")
    result = cli("score", "--references", tmp_path / "r", "--predictions", tmp_path / "r")
    assert (result.code, f"{tmp_path / 'r'}:2:" in result.err) == (1, True)
