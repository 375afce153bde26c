"""The code cells of a notebook are read as Python."""

import json

import pytest
from corpora import lines

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.extraction.reading import Document, MethodReader, Problem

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
    assert all("def " in saved.split("\n")[row["line"] - 1] for row in result.rows)


def read(saved):
    return list(
        MethodReader(Extraction(), ["python"], None).read_document(Document(saved, "a.ipynb"))
    )


@pytest.mark.parametrize(
    "other",
    [
        {"source": "print(1, "},
        {"source": "x = '''abc"},
        {"source": "if x:"},
        {"source": "x = \0"},
        {"source": None},
        {"source": "pip install rain --quiet\ncd ../data"},
        {"source": "%sql\nSELECT 1 -- it's\n"},
        {"source": "%md\n```\ndef shown(): pass\n```"},
        {"source": "%scala\ndef twice(a: Int) = 2 * a"},
        {"source": "def show(a) a end", "metadata": {"vscode": {"languageId": "ruby"}}},
    ],
    ids=range(10),
)
def test_a_cell_without_a_python_function_hides_none_and_gives_no_warning(other):
    cells = [other, {"source": "def a(): return 1"}, other, {"source": "def b(): return a()"}]
    found = read(json.dumps({"cells": [{"cell_type": "code", **one} for one in cells]}, indent=1))
    assert [one.name for one in found] == ["a", "b"]
    assert found[0].extracted.method.scope is found[1].extracted.method.scope


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("pieces", [str, list, lambda text: text.splitlines(True)])
def test_lines_are_those_that_grep_gives_however_a_cell_is_saved(indent, pieces):
    texts = ["import os\n" * 12, "x = 1\ndef ä():\n    return (1 +", "\n\ndef ö():\n    return 1\n"]
    cells = [{"cell_type": "code", "source": pieces(text)} for text in texts]
    saved = json.dumps({"cells": cells}, indent=indent, ensure_ascii=False)
    found = read(saved)

    def line_of(text):
        return saved.count("\n", 0, saved.index(text)) + 1

    (sound,) = (one for one in found if getattr(one, "name", "") == "ö")
    warnings = [one for one in found if isinstance(one, Problem)]
    assert sound.name_range.column == 5
    # One that is saved in several pieces counts as on the line of its first.
    assert 0 <= line_of("ö") - sound.name_range.line <= (4 if pieces is list else 0)
    assert warnings
    for one in warnings:
        assert line_of("x") <= one.line <= line_of("+")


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
    assert [method.name for method in read(notebook(*CELLS))] == ["mean_größe", "fetch_all"]


def test_pictures_do_not_count_towards_the_limit_and_checkpoints_are_left_out(tmp_path):
    (tmp_path / "code/.ipynb_checkpoints").mkdir(parents=True)
    (tmp_path / "code/a.ipynb").write_text(notebook(("markdown", "x" * 5_000_000), *CELLS))
    (tmp_path / "code/.ipynb_checkpoints/a.ipynb").write_text(notebook(*CELLS))
    summary = code2seq_tf.preprocess(tmp_path / "code", tmp_path / "out", jobs=1)
    assert (summary["languages"], summary["skipped"]) == ({"python": 2}, {"build_output": 1})
