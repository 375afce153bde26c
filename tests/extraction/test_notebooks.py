"""The code cells of a notebook are read as Python."""

import json

import pytest
from corpora import lines

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.extraction.reading import Document, MethodReader

FUNCTION = '''def mean_größe(rows):
    label = ("%s"
%rows)
    note = """
!keep
"""
    return rows
'''


def notebook(*cells, language="python", **options):
    listed = [
        {
            "cell_type": kind,
            "outputs": [{"text": 'def no(): "source": 1'}],
            "source": text.splitlines(True),
        }
        for kind, text in cells
    ]
    metadata = {"kernelspec": {"language": language}}
    return json.dumps({"cells": listed, "metadata": metadata, "nbformat": 4}, **options)


CELLS = [
    ("markdown", "def prose(): pass"),
    ("code", "%matplotlib inline\n!pip install it's \\\n  more\nfiles = !ls\nlen?"),
    ("code", "%%bash\ndef shell(): pass"),
    ("code", f"%%time\n{FUNCTION}"),
    ("code", "def fetch_all():\n    !wget x"),
]


@pytest.mark.parametrize("indent", [1, None])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_code_cells_are_python_and_lines_are_those_of_the_file(cli, tmp_path, indent, encoding):
    saved = notebook(*CELLS, indent=indent, ensure_ascii=encoding == "utf-16")
    (tmp_path / "a.ipynb").write_bytes(saved.replace("\n", "\r\n").encode(encoding))
    result = cli("paths", tmp_path / "a.ipynb", "--json")
    assert [row["target"] for row in result.rows] == ["mean|größe", "fetch|all"]
    assert " ".join(result.rows[0]["contexts"]) == lines(FUNCTION, "python")[0]
    assert not result.err
    if indent:
        assert all("def " in saved.split("\n")[row["line"] - 1] for row in result.rows)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (notebook(*CELLS)[:-9], "not a notebook"),
        ("[1]", "list of cells"),
        ("[" * 50_000, "not a notebook"),
        ('{"cells": [{"cell_type": "code", "source": [1]}]}', "list of cells"),
        ('{"worksheets": []}', "format 3"),
        (notebook(*CELLS, language="R"), "in 'R', not in Python"),
    ],
    ids=range(6),
)
def test_a_bad_notebook_is_named_with_the_cause(cli, tmp_path, saved, cause):
    (tmp_path / "a.ipynb").write_text(saved)
    result = cli("paths", tmp_path / "a.ipynb")
    assert (result.code, "a.ipynb" in result.err, cause in result.err) == (1, True, True)


def test_a_notebook_in_memory():
    reader = MethodReader(Extraction(), ["python"], None)
    found = reader.read_document(Document(notebook(*CELLS), "a.ipynb"))
    assert [method.name for method in found] == ["mean_größe", "fetch_all"]


def test_pictures_do_not_count_towards_the_limit_and_checkpoints_are_left_out(tmp_path):
    (tmp_path / "code/.ipynb_checkpoints").mkdir(parents=True)
    (tmp_path / "code/a.ipynb").write_text(notebook(("markdown", "x" * 5_000_000), *CELLS))
    (tmp_path / "code/.ipynb_checkpoints/a.ipynb").write_text(notebook(*CELLS))
    summary = code2seq_tf.preprocess(tmp_path / "code", tmp_path / "out", jobs=1)
    assert (summary["languages"], summary["skipped"]) == ({"python": 2}, {"build_output": 1})
