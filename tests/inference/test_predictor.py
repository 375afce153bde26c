"""Documents, ranges and problems, and the commands that stand on them."""

import codecs
import json
import os
import re
import shutil
import subprocess
import sys
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import pytest
from corpora import COMMAND
from hypothesis import given
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf import Document, Problem, Range, SourceMethod
from code2seq_tf.config import Extraction
from code2seq_tf.extraction.reading import MethodReader
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends.numpy.network import Network
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models

LIBRARY = Path(__file__).parents[2] / "examples/Library.java"
GETTER = "class A { int f() { return size; } }"


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled-1")


@pytest.fixture
def source(tmp_path):
    (tmp_path / "A.java").write_text(GETTER)
    return tmp_path / "A.java"


def text_at(saved, at):
    lines = re.split(r"\r\n|\r|\n", saved)[at.line - 1 : at.end_line]
    lines[-1] = lines[-1][: at.end_column - 1]
    lines[0] = lines[0][at.column - 1 :]
    return "\n".join(lines)


@given(
    comment=st.text("a \té合😀\u0301\u0323\u1112\u1161\u11ab\u212b\ufeff", max_size=8),
    name=st.sampled_from(["f", "größe", "gro\u0308ße", "合計"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    parser=st.sampled_from(["tree-sitter", "javalang"]),
)
def test_ranges_are_in_the_text_as_it_was_saved(comment, name, line_end, parser):
    method = f"int /* {comment} */ {name}() {{\n return 1; /* {comment} */ }}"
    saved = f"class A {{ // {comment}\n/* {comment} */ {method}\n}}".replace("\n", line_end)
    reader = MethodReader(Extraction(parser=parser), ["java"], None)
    (found,) = reader.read_document(Document(saved))
    assert text_at(saved, found.name_range) == name
    # javalang gives lines but no offsets.
    before = f"/* {comment} */ " if parser == "javalang" else ""
    assert text_at(saved, found.range).lstrip("\ufeff") == before + method


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_predict_gives_the_columns_of_a_name(cli, tmp_path, encoding):
    text = "/* 合 */ class A { int f() { return size; }\r\n\t/* 计 */ int 合计() { return 总数; } }"
    (tmp_path / "A.java").write_bytes(text.encode(encoding))
    flags = ["--encoding=gbk"] if encoding == "gbk" else []
    rows = cli("predict", tmp_path, "--model=bundled-1", "--json", *flags).rows
    assert [(row["line"], row["column"], row["end_column"], row["name"]) for row in rows] == [
        (1, 23, 24, "f"),
        (2, 14, 16, "合计"),
    ]


def test_loose_accents_in_a_file_count_as_they_were_saved(model, tmp_path):
    text = unicodedata.normalize("NFD", "/* é */ int größe() { return 1; }")
    (tmp_path / "A.java").write_bytes(codecs.BOM_UTF8 + text.encode())
    (found,) = model.read(paths=tmp_path)
    assert (found.name, found.name_range) == ("größe", Range(1, 14, 1, 20))


def test_problems_are_values(model, tmp_path, caplog):
    document = Document("class A {\r\n  void f() { é = ) 1; }\r\n}", "buffer/A.java")
    problem, method = model.read(document)
    assert (problem.file, problem.line, problem.column) == ("buffer/A.java", 2, 18)
    assert (problem.reason, problem.is_error, type(method)) == ("syntax_error", False, SourceMethod)
    assert [one.file for one in model.predict_each([method])] == ["buffer/A.java"]
    (refusal,) = model.read(Document("def f(): return 1", "a.py"))
    assert (refusal.reason, refusal.is_error) == ("other_language", True)
    (missing,) = model.read(paths=tmp_path / "B.java")
    assert missing == Problem(
        str(tmp_path / "B.java"), 0, 0, "unreadable", "no such file or folder", True
    )
    assert not caplog.records


@pytest.mark.parametrize("command", ["predict", "embed", "explain", "similar"])
def test_a_bad_input_does_not_stop_the_rest(cli, source, tmp_path, command):
    with zipfile.ZipFile(tmp_path / "cut.zip", "w") as archive:
        archive.writestr("B.java", GETTER)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "cut.zip").read_bytes()[:40])
    bad = [tmp_path / "cut.zip", tmp_path / ("x" * 300), tmp_path / "nope.java"]
    query = ["int g() { return 1; }"] if command == "similar" else []
    result = cli(command, *query, *bad[:2], source, bad[2], "--json")
    assert (result.code, json.loads(result.out)["file"]) == (1, str(source))
    assert [result.err.count(str(path)) for path in bad] == [1, 1, 1]


@pytest.mark.parametrize(
    ("command", "name"), [("embed", "v.npz"), ("embed", "v.jsonl"), ("explain", "page.html")]
)
def test_output_is_replaced_only_by_a_success_of_its_own_kind(cli, source, tmp_path, command, name):
    out, typo = tmp_path / name, tmp_path / "typo.java"
    assert (cli(command, typo, "--out", out).code, out.exists()) == (1, False)
    assert cli(command, LIBRARY, typo, "--out", out).code == 1
    old = out.read_bytes()
    for paths in ([typo], [source, typo]):
        assert (cli(command, *paths, "--out", out).code, out.read_bytes()) == (1, old)
    assert (cli(command, source, "--out", out).code, out.read_bytes() != old) == (0, True)
    for wrong, cause in ((source, "not replaced"), (tmp_path, "folder"), (".", "folder")):
        result = cli(command, "--out", wrong, LIBRARY)
        assert (result.code, cause in result.err) == (1, True)
    assert (source.read_text(), len(list(tmp_path.iterdir()))) == (GETTER, 2)


@pytest.mark.parametrize("command", ["embed", "explain"])
def test_each_method_is_encoded_once(cli, monkeypatch, tmp_path, command):
    monkeypatch.setenv("CODE2SEQ_CACHE", str(tmp_path))  # or the index may have the vectors
    sizes, encode = [], Network.encode

    def counting(self, features):
        sizes.append(len(features.positions))
        return encode(self, features)

    monkeypatch.setattr(Network, "encode", counting)
    assert cli(*command.split(), LIBRARY).code == 0
    assert sizes == [1, 3]  # loading tries the weights on one line


def test_the_first_bundled_model_keeps_its_answers(model):
    """These are the figures of the first release."""
    (prediction,), (embedding,) = model.predict(GETTER), model.embed(GETTER)
    assert [
        one.text for one in prediction.predictions
    ] == "getSize size getCount getNumber getNumberOfSize".split()
    assert prediction.predictions[0].probability == pytest.approx(0.65322, abs=1e-4)
    assert embedding.vector @ np.cos(np.arange(384)) == pytest.approx(-0.37819, abs=1e-4)


def test_each_bundled_version_has_a_name_and_the_newest_is_the_default():
    named = {row.version for row in exports.BUNDLED_MODELS.values()}
    assert named == set(exports.BUNDLED.parent.glob("*/[0-9]*"))
    found = [exports.locate(name).name for name in (None, "bundled", "bundled-1", "bundled-2")]
    assert found == ["3", "3", "1", "3"]
    with pytest.raises(code2seq_tf.Code2SeqError, match="bundled ones are bundled-1, bundled-2"):
        exports.locate("bundled-9")


def test_the_second_bundled_model_is_the_third_without_its_ranker(tmp_path, monkeypatch):
    assert [bool(code2seq_tf.load(f"bundled-{n}").projects) for n in (2, 3)] == [False, True]
    monkeypatch.chdir(tmp_path)
    Path("bundled-2").symlink_to(exports.locate("bundled-3"))
    assert code2seq_tf.load("bundled-2").projects  # A user's own folder of that name comes first.


@pytest.fixture
def with_surroundings(tmp_path):
    """The first bundled model, told to read surroundings, whose marks it does not know."""
    copy = shutil.copytree(exports.BUNDLED / "1", tmp_path / "1")
    description = json.loads((copy / exports.DESCRIPTION).read_bytes())
    description["extraction"]["surroundings"] = True
    (copy / exports.DESCRIPTION).write_text(json.dumps(description))
    return code2seq_tf.load(copy)


def test_a_name_that_the_class_has_is_not_suggested(with_surroundings):
    def suggestions(parameters, width):
        code = f"class A {{ int f() {{ return size; }} int getSize({parameters}) {{ return 1; }} }}"
        return [
            one.text for one in with_surroundings.predict(code, beam_width=width)[0].predictions
        ]

    assert "getSize" not in suggestions("int other", 5)  # An overload takes the name too.
    for width in (1, 5):
        assert ("getSize" in suggestions("", width), len(suggestions("", width))) == (False, width)


def test_an_explanation_shows_attended_surroundings(with_surroundings):
    explained = with_surroundings.explain("class A extends B { void f() {} void close() { f(); } }")
    paths = [(one, path) for one in explained for word in one.words for path in word.paths]
    assert {"path", "class"} < {path.kind for _, path in paths}
    for one, path in paths:
        assert bool(path.nodes) == (path.kind in ("path", "class"))
        if path.kind == "path":
            labels = [one.tree[number].label for number in path.nodes]
            assert labels == re.sub(r"\d", "", path.path).split("|")


def test_the_demo_takes_deep_nesting(model):
    client = create_app(Models(model), with_demo=True).test_client()
    reply = client.post("/explain", data="[" * 50_000, content_type="application/json")
    assert (reply.status_code, "JSON object" in reply.json["message"]) == (400, True)
    reply = client.post("/explain", json={"source": "[" * 50_000})
    assert (reply.status_code, "brackets are never closed" in reply.json["message"]) == (400, True)


def test_the_commands_work_without_tensorflow(source, tmp_path):
    program = """
import sys
sys.modules["tensorflow"] = None  # importing it now fails
from code2seq_tf.cli import main
for command in "predict", "review", "embed", "explain --out=a.html", "similar A.java":
    assert main([*command.split(), "A.java"]) == 0
assert main(["evaluate", "--data=A.java"]) == 0
for command in "train --data=A.java", "export", "predict A.java --backend=tensorflow":
    assert main(command.split()) == 1
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "getSize" in done.stdout) == (0, True), done.stderr
    assert done.stderr.count("needs TensorFlow") == 3


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
@pytest.mark.parametrize(
    ("rest", "code", "message"),
    [
        ("predict A.java >&-", 1, "error: standard output: it is closed\n"),
        ("predict A.java >/dev/full", 1, "error: [Errno 28] No space left on device\n"),
        ("predict - <&-", 1, "error: -: standard input is closed\n"),
        ("embed A.java --out v.npz >&- 2>&-", 0, ""),
    ],
)
def test_a_closed_or_full_stream_gives_no_traceback(source, rest, code, message):
    shell = ["sh", "-c", f'"$@" {rest}', "sh", *COMMAND]
    done = subprocess.run(shell, cwd=source.parent, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (code, message)
