import contextlib
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.config import Extraction
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import sentences
from code2seq_tf.extraction.contexts import parse_line
from code2seq_tf.extraction.reading import MethodReader

ROW = "get|count a|b,Nm0|Mth|Nm1,c d,Nm0|Ret|Nm1,a|b"


def everything(out):
    data = Dataset.open(out)
    return sorted(
        (e for split in SPLITS for e in data.examples(split)), key=lambda e: (e.file, e.line)
    )


def test_c2s_rows(cli, tmp_path):
    long = "long " + " ".join(f"a,P{n},b" for n in range(1200))
    (tmp_path / "a.c2s").write_text(f"{ROW}     \n\nlonely\nset |x,A|B,\nbad a,b\n{long}\n")
    assert cli("preprocess", tmp_path / "a.c2s", "--out", tmp_path / "out").code == 0
    found = everything(tmp_path / "out")
    assert [(e.line, len(e.contexts)) for e in found] == [(1, 2), (4, 1), (6, 1200)]
    assert f"{found[0].name} {' '.join(found[0].strings())}" == ROW
    rows = map(json.loads, (tmp_path / "out/report.jsonl").read_text().splitlines())
    assert [(row["line"], row["reason"]) for row in rows] == [
        (3, "no_contexts"),
        (5, "malformed_line"),
    ]


def test_a_prefix_keeps_its_splits_and_its_pickles_are_not_read(cli, tmp_path):
    (tmp_path / "set.train.c2s.gz").write_bytes(gzip.compress(f"{ROW}\n".encode() * 3))
    (tmp_path / "set.val.c2s").write_bytes(f"{ROW}\r\n{ROW}".encode("utf-16"))
    (tmp_path / "set.test.c2s").write_text(ROW)
    (tmp_path / "set.dict.c2s").write_bytes(b"\x80\x03\0")
    summary = cli("preprocess", tmp_path / "set", "--out", tmp_path / "out", "--json").json
    assert summary["examples"] == {"training": 3, "validation": 2, "test": 1}


def test_a_model_of_c2s_rows_reads_those_beside_a_script(tmp_path):
    reader = MethodReader(Extraction(), known=[], language=None)
    (tmp_path / "convert.py").write_text("def convert(): pass\n")
    (problem,) = reader.read_paths([tmp_path])
    assert problem.is_error and "give it .c2s files" in problem.message
    (tmp_path / "test.c2s").write_text(ROW)
    assert [method.name for method in reader.read_paths([tmp_path])] == ["get|count"]


@given(st.permutations(ROW), st.integers(1, len(ROW)))
def test_a_shuffled_row_is_read_whole_or_refused(letters, cut):
    line = "x" + "".join(letters[:cut])
    with contextlib.suppress(InputError):
        assert parse_line(line).strings() == line.split()[1:]


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        (
            {
                "code": "x = f(a)",
                "docstring_tokens": ["Call", "f"],
                "docstring": "Long.",
                "language": "python",
            },
            [],
        ),
        (
            {"func_code_string": "x = f(a)", "func_documentation_string": "Call f"},
            ["--language=python"],
        ),
        (
            {"c": "x = f(a)", "t": ["Call f", "Other"]},
            ["--language=python", "--code_field=c", "--text_field=t"],
        ),
    ],
)
def test_json_lines(cli, tmp_path, row, flags):
    (tmp_path / "a.jsonl").write_text(json.dumps(row) + "\n{broken\n")
    summary = cli(
        "preprocess", tmp_path / "a.jsonl", "--out", tmp_path / "out", "--json", *flags
    ).json
    (example,) = everything(tmp_path / "out")
    assert (example.target, example.references[0]) == (["call", "f"], "Call f")
    assert summary["skipped"] == {"malformed_line": 1}


def test_a_missing_field_names_the_flag(cli, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"body": "f()", "text": "x"}\n')
    result = cli("preprocess", tmp_path / "a.jsonl", "--out", tmp_path / "out")
    assert (result.code, "--code_field" in result.err) == (1, True)


def test_codenn_holds_out_its_questions_and_has_several_references(cli, tmp_path):
    rows = [f"{n}\t1{n}\tTitle {n}\tvar a = F({n});\\n\rG(a);\t0\n" for n in range(4)]
    (tmp_path / "c").mkdir()
    (tmp_path / "c/test.txt").write_text("".join(rows))
    for number, name in enumerate(("dev", "eval")):
        (tmp_path / "c" / name).mkdir()
        (tmp_path / f"c/{name}/{name}.txt").write_text(rows[number])
        (tmp_path / f"c/{name}/ref.txt").write_text(f"1{number}\tone\n1{number}\ttwo\n")
    summary = cli("preprocess", tmp_path / "c", "--out", tmp_path / "out", "--json").json
    assert summary["examples"] == {"training": 2, "validation": 1, "test": 1}
    assert summary["skipped"]["held_out"] == 2
    assert next(Dataset.open(tmp_path / "out").examples("test")).references == ["one", "two"]


@pytest.mark.parametrize("words", [sentences.caption_words, sentences.doc_words])
def test_curly_quotes_read_as_straight_ones(words):
    assert words("It doesn\u2019t \u201cclose\u201d") == words('It doesn\'t "close"')
