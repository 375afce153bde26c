import json

import numpy as np
import pytest

from code2seq_tf.cli import COMMANDS

SWAPPED = """class Zoo {
  int getWalrus() { return walrus; }
  int setOtter() { return heron; }
  @Override int setSeal() { return crane; }
  int testSeal() { return stork; }
  // code2seq: ignore
  int setTern() { return finch; }
  int setGull() { return robin; } // code2seq: ignore
  void setEgret(int value) { this.egret = value; }
}
"""


@pytest.fixture
def zoo(tmp_path):
    (tmp_path / "My Zoo.java").write_text(SWAPPED)
    return tmp_path / "My Zoo.java"


def test_embed_writes_the_same_vectors_in_both_forms(cli, trained, zoo, tmp_path):
    rows = cli("embed", zoo, "--model", trained).rows
    assert cli("embed", zoo, "--model", trained, "--out", tmp_path / "v.npz").code == 0
    with np.load(tmp_path / "v.npz") as stored:
        assert stored["line"].tolist() == [row["line"] for row in rows] == [2, 3, 4, 5, 7, 8, 9]
        np.testing.assert_allclose(stored["vector"], [row["vector"] for row in rows], atol=1e-6)
        np.testing.assert_allclose(np.linalg.norm(stored["vector"], axis=1), 1, atol=1e-5)


def test_similar(cli, trained, zoo):
    by_text = cli(
        "similar",
        "void x(int value) { this.egret = value; }",
        zoo,
        "--model",
        trained,
        "--top=2",
        "--json",
    )
    assert (by_text.rows[0]["name"], len(by_text.rows)) == ("setEgret", 2)
    by_place = cli("similar", f"{zoo}:2", zoo, "--model", trained, "--json").rows
    assert 2 not in [row["line"] for row in by_place]
    assert by_place[-1]["name"] == "setEgret"
    assert "no method" in cli("similar", f"{zoo}:1", zoo, "--model", trained).err


def test_the_report_and_the_predictions(cli, trained, tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/<b>.java").write_text(SWAPPED)
    outputs = ("--report", tmp_path / "r.html", "--predictions", tmp_path / "p.jsonl")
    scores = cli(
        "evaluate", "--model", trained, "--data", tmp_path / "src", *outputs, "--json"
    ).json
    rows = [json.loads(line) for line in (tmp_path / "p.jsonl").read_text().splitlines()]
    assert scores["exact_match"] == pytest.approx(
        100 * np.mean([r["prediction"] == r["reference"] for r in rows])
    )
    page = (tmp_path / "r.html").read_text()
    assert f"<b>{scores['f1']:.1f}</b>" in page
    assert "&lt;b&gt;.java:3" in page


def test_predict_says_what_it_could_not_do(cli, trained, zoo, tmp_path):
    (tmp_path / "I.java").write_text("interface I { void close(); }")
    (tmp_path / "Half.java").write_text("class H {\n void $() { a = 1 +; } }")
    (tmp_path / "a.py").write_text("def f(): return 1")
    empty = cli("predict", "--model", trained, tmp_path / "I.java")
    assert (empty.code, empty.out, "no method with a body" in empty.err) == (0, "", True)
    half = cli("predict", "--model", trained, tmp_path / "Half.java", "--json")
    assert half.json["predictions"]
    assert "Half.java:2: $ has a syntax error" in half.err
    mixed = cli("predict", "--model", trained, tmp_path / "a.py", tmp_path / "gone.java", zoo)
    assert (mixed.code, "getWalrus" in mixed.out) == (1, True)
    assert "a.py: this is python; the model reads java" in mixed.err
    assert "gone.java: no such file" in mixed.err


def test_the_help_lists_each_command_once_and_the_tools_apart(cli):
    model, tools = cli("--help").out.split("the model:")[1].split("tools:")
    model, tools = (
        [line.split()[0] for line in part.strip().splitlines()] for part in (model, tools)
    )
    assert model + tools == list(COMMANDS)
    assert {"train", "preprocess", "predict", "evaluate"} <= set(model)
    assert {"review", "lsp", "search", "duplicates", "serve", "demo"} <= set(tools)
