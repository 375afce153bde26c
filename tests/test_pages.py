import re

import pytest

import code2seq_tf
from code2seq_tf.tools import demo


def test_an_explanation_points_into_the_source():
    (one,) = code2seq_tf.load("bundled-1").explain(
        "class Zoö { /* é */ int f() { /* 合 */ return walrus; } }"
    )
    assert [(word.word, word.copied > 0.5) for word in one.words][1:] == [("walrus", True)]
    paths = [path for word in one.words for path in word.paths]
    for path in paths:
        if path.kind not in ("path", "class"):
            continue
        nodes = [one.tree[number] for number in path.nodes]
        assert all(one.source[node.start : node.end] == node.text for node in (nodes[0], nodes[-1]))
        if path.path != "Class|Member":
            assert [node.label for node in nodes] == re.sub(r"\d", "", path.path).split("|")


def test_explain_prints_paths(cli, tmp_path):
    zoo = tmp_path / "Zoo.java"
    zoo.write_text("class Zoo { int f() { return walrus; } }")
    assert re.search(
        r"walrus .* copied\n.*Return\|Name0  walrus", cli("explain", zoo, "--model=bundled-1").out
    )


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
def test_the_demo_refuses_a_bad_request(request_, status):
    reply = (
        demo.create_app(code2seq_tf.load("bundled-1")).test_client().post("/explain", **request_)
    )
    assert (reply.status_code, bool(reply.json["message"])) == (status, True)
