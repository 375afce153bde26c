"""Explanations, their wording, and what the demo answers. test_browser.py has the pages."""

import re

import numpy as np
import pytest
from page_inputs import INVOICE, LEDGER, changed_model

import code2seq_tf
from code2seq_tf import config
from code2seq_tf.extraction import languages
from code2seq_tf.pages import demo, explain, pasted, wording

BOX = """class Box extends URLShape {
  private long height, width;
  /** Returns the tallest side of this box. */
  long f(int scale, String unit) {
    // Convert first.
    long converted = convert(height, unit, "in metres") * scale + offset(unit, scale, margin);
    if (converted > limit) { report(converted, limit, unit); }
    return converted;
  }
  long maxWidth(int scale, String unit) {
    long converted = convert(width, unit, "in metres") * scale + offset(unit, scale, margin);
    return converted;
  }
  void drawHTML() { long side = f(1, "m"); }
}
"""


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled-1")


@pytest.fixture(scope="module")
def ask(model):
    client = demo.create_app(model).test_client()
    return lambda source: client.post("/explain", json={"source": source, "language": "detect"})


def test_an_explanation_points_into_the_source(model):
    (one,) = model.explain("class Zoö { /* é */ int f() { /* 合 */ return walrus; } }")
    assert [(word.word, word.is_copied) for word in one.words][1:] == [("walrus", True)]
    assert [one.source[start:end] for start, end in one.hidden] == ["f"]
    for path in (path for word in one.words for path in word.paths + word.more_paths):
        nodes = [one.tree[number] for number in path.nodes]
        assert all(one.source[node.start : node.end] == node.text for node in (nodes[0], nodes[-1]))
        if path.kind == "path":
            assert [node.label for node in nodes] == re.sub(r"\d", "", path.path).split("|")


def test_the_ends_share_out_all_that_is_copied(model):
    lines = [model.blueprint.line(one.example) for one in model.read(BOX + INVOICE[13:])]
    sequences = ["get|converted", "width", "draw|side", "get|total|price"]
    followed = model.backend.encode(lines).follow(sequences)
    for own, shares in zip(
        followed, model.backend.encode(lines).copied_from(sequences), strict=True
    ):
        copied = (own.copied * own.word_probabilities)[: len(shares)]
        assert copied.max() > 0
        np.testing.assert_allclose(shares.sum((1, 2)), copied, atol=1e-5)


@pytest.mark.parametrize("name", ["bundled-1", None])
def test_a_copied_word_is_in_each_of_its_origins(name):
    explained = code2seq_tf.load(name).explain(BOX + INVOICE[13:] + LEDGER)
    copied = [(one, word) for one in explained for word in one.words if word.is_copied]
    assert len(copied) > 10
    for one, word in copied:
        assert 0 < sum(origin.share for origin in word.origins) <= word.copied + 1e-5
        assert sum(path.kind == "path" for path in word.paths + word.more_paths) >= 2
        for origin in word.origins:
            assert word.word in wording.plain(wording.origin(one, origin)).lower()


def test_each_kind_of_surroundings_is_said_in_the_files_own_spelling(tmp_path):
    one = code2seq_tf.load(changed_model(tmp_path, surroundings=True)).explain(BOX)[0]
    assert {fact.kind for fact in one.surroundings} == {*config.KINDS, "class"} - {"sentence"}
    said = [wording.plain(wording.fact(one, number)) for number in range(len(one.surroundings))]
    assert {
        "the class's name, `Box`",
        "the class's supertype `URLShape`",
        "the field `height`, which it reads (of type `long`)",
        "its caller `drawHTML`, which uses it with `side`",
        "the most similar method, `maxWidth`",
        "`maxHeight`, which is the name of the similar method `maxWidth`, adapted to this body",
        "`tallest side` in its doc comment",
        "its parameter `int` `scale`",
    } <= set(said)
    assert not re.search(r"METHOD_NAME|Rank|[|@{]", " ".join(said))
    returned = one.surroundings[said.index("a return statement with `converted`")]
    assert [wording.line_of(one, node) for node in returned.nodes] == [8]


def test_a_parser_without_offsets_still_gives_a_page(tmp_path):
    (one,) = code2seq_tf.load(changed_model(tmp_path, parser="javalang")).explain(INVOICE)
    view = explain.view(one)
    assert (view["firstLine"], len(view["lines"])) == (4, 40)
    assert ("run", "unseen", -1) in view["lines"][0]["pieces"]


def test_explain_prints_origins_and_paths(cli, tmp_path):
    (tmp_path / "Zoo.java").write_text("class Zoo { int f() { return walrus; } }")
    printed = cli("explain", tmp_path / "Zoo.java", "--model=bundled-1").out
    assert re.search(r"likely, copied from `walrus` on line 1\n.*Return\|Name0  walrus", printed)


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_the_language_of_each_sample_is_found(language):
    assert (
        pasted.language_of(languages.load(language).sample, list(languages.LANGUAGES)) == language
    )


@pytest.mark.parametrize(
    ("source", "question"),
    [
        ("def f(x):\n    return x + 1\n", "looks like Python"),
        ("def f(xs):\n    total = 0\n    total += ", "looks like Python"),
        ("public int Count() => items.Count;", "looks like C#"),
        ("Dear all, the meeting (on Monday) is off. Sorry!", "does not look like a method"),
        ("<html><script>function f() { go(); }</script></html>", "does not look like a method"),
    ],
)
def test_the_demo_asks_about_text_that_is_not_java(ask, source, question):
    answer = ask(source).json
    assert (question in answer["question"], answer["error"]) == (True, None)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("int f() {\n  total += \n\n", "The code ends early, at line 2: the { on line 1 is not"),
        ('int f() {\n  g("})", // )\n', "The code ends early, at line 2: the ( on line 2 is not"),
        ("int f() {\n  g(1;\n  return 2;\n}", "Syntax error at line 2"),
        ("int f() {\n  g();\n  total += \n}", "Syntax error at line 3"),
    ],
)
def test_the_demo_blames_the_right_line(ask, source, message):
    assert ask(source).json["error"]["message"].startswith(message)


def test_the_limit_counts_the_code_and_not_its_json(ask):
    method = "int f() { return size; }"
    source = method + "\t\n" * ((demo.MAX_SOURCE_BYTES - len(method)) // 2)
    assert len(ask(source).json["methods"]) == 1
    assert ask(source + " ").status_code == 413


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"json": {"source": "x" * demo.MAX_REQUEST_BYTES}}, 413),
        ({"json": {"source": 3}}, 400),
        ({"json": {"source": "", "language": ["java"]}}, 400),
        ({"data": "source=x"}, 415),
        ({"json": {"source": ""}, "headers": {"Host": "other.example"}}, 400),
    ],
)
def test_the_demo_refuses_a_bad_request(model, request_, status):
    reply = demo.create_app(model).test_client().post("/explain", **request_)
    assert (reply.status_code, bool(reply.json["message"])) == (status, True)


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_the_language_of_each_sample_is_found_among_all(language):
    assert (
        pasted.language_of(languages.load(language).sample, list(languages.LANGUAGES)) == language
    )
