"""Pairs in every layout, and rows that are not what they should be."""

import json

import pytest

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import finding, forms, tables, tasks
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.contexts import Skip

ROWS = [
    {"code": 'log("a, b");', "text": "Logs; twice"},
    {"code": '"x".trim();', "text": "Trims the café"},
]
EXPECTED = ["logs|;|twice", "trims|the|café"]
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)


def read(folder, files, *named, **settings):
    """The targets and the report's reasons, without a dataset or worker processes."""
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    corpus = Corpus(language="java", **settings)
    inputs = forms.identify(forms.resolve([folder / name for name in named or files]), corpus)
    parts = list(finding.stream(inputs, corpus))
    items = [part for part in parts if isinstance(part, tasks.Item)]
    parts += tasks.process(items, Extraction(target="caption"), corpus)
    targets = [part.target for part in parts if isinstance(part, tasks.EncodedExample)]
    return targets, [(part.line, part.reason) for part in parts if isinstance(part, Skip)]


@pytest.mark.parametrize(
    "files",
    [
        {"UP.JSON": LINES},
        {"a.json": json.dumps(ROWS)},
        {"a.jsonl": json.dumps(ROWS, indent=2).encode("utf-16")},
        {"a.json": json.dumps({"version": 1, "data": ROWS})},
        {"a.json": json.dumps(dict(enumerate(ROWS)), indent=1)},
        {"a.json": "".join(json.dumps(row, indent=1) for row in ROWS)},
        {"a.csv": 'text,code\nLogs; twice,"log(\n""a, b"");"\nTrims the café,"""x"".trim();"\n'},
        {
            "a.csv": "My pairs\r\n\r\n Code ;Text;\r\n;;\r\n"
            '"log(a);";"Logs; twice";\r\n"trim();";Trims the café;\r\n'.encode("cp1252")
        },
        {"a.tsv": 'code\tnl\nlog("a, b");\tLogs; twice\n"x".trim();\tTrims the café\n'},
        {"a.code": "7\tlog(a);\n8\ttrim();\n", "a.nl": "7\tLogs; twice\n8\tTrims the café\n\n"},
        {"src.txt": "log(a);\n\ntrim();", "tgt.txt": "Logs; twice\n\nTrims the café"},
    ],
)
def test_every_layout_gives_the_same_pairs_alone_or_in_a_folder(tmp_path, files):
    assert read(tmp_path, files) == (EXPECTED, [])
    assert read(tmp_path, {"info.json": '{"rows": 2}'}, ".") == (EXPECTED, [(0, "not_source")])


@pytest.mark.parametrize(
    ("name", "content", "line"),
    [
        ("a.csv", 'code,text\nf(),Logs; twice\n"g(),oops\nh(),Trims the café\n', 3),
        ("a.csv", "code,text\nf(),Logs; twice\ng(a, b),oops\nh(),Trims the café\n", 3),
        ("a.json", f'[\n{json.dumps(ROWS[0])},\n{{"code": oops}},\n{json.dumps(ROWS[1])}]', 3),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, name, content, line):
    assert read(tmp_path, {name: content}) == (EXPECTED, [(line, "malformed_line")])


@pytest.mark.parametrize(
    ("files", "advice"),
    [
        ({"a.csv": "body,title\nf(),x\n"}, "'body,title'.*--code_field"),
        ({"a.code": "f()\ng()\n", "a.nl": "x\n"}, "a.nl ends after line 1"),
        ({"a.code": "1\tf()\n", "a.nl": "2\tx\n"}, "the id 1 here and 2 in"),
    ],
)
def test_a_refusal_gives_its_cause(tmp_path, files, advice):
    with pytest.raises(Code2SeqError, match=advice):
        read(tmp_path, files)


def test_columns_and_the_encoding_can_be_named(tmp_path):
    files = {"a.csv": "body,title\nf(),Файл\n".encode("cp1251")}
    settings = {"code_field": "body", "text_field": "title", "encoding": "cp1251"}
    assert read(tmp_path, files, **settings) == (["файл"], [])


def test_half_a_character_stops_nothing(cli, tmp_path):
    rows = [
        {"code": "f('\ud83d')", "text": "cut \ud83d"},
        {"\ud83d": 1},
        {**ROWS[0], "lang": "\ud83d"},
    ]
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    result = cli("preprocess", tmp_path / "a.jsonl", "--out", tmp_path, "--language=java", "--json")
    assert result.json["skipped"] == {"missing_field": 1, "other_language": 1}
    assert [e.target for e in Dataset.open(tmp_path).examples("training")] == [["cut"]]


@pytest.mark.parametrize(
    ("row", "targets", "reasons", "warning"),
    [
        ("3,1,4 1,5,9", [], [(1, "malformed_line")], ""),
        ("a,Up,b c,Down,d", [], [(1, "malformed_line")], ""),
        ("a|,|b|,|c x,Up,y", ["a|,|b|,|c"], [], ""),
        ("27 3,1,4 1,5,9", ["27"], [], "targets and leaves and paths are ids"),
        ("getName a,Up,b", ["get|name"], [], "targets are not split"),
        ("size itemCount,Up,b", ["size"], [], "leaves are not split"),
    ],
)
def test_odd_c2s_rows_are_not_taken_without_a_word(
    tmp_path, caplog, row, targets, reasons, warning
):
    assert read(tmp_path, {"a.c2s": row}) == (targets, reasons)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("flags", "target"),
    [
        ([], "gives the itemcount . never less ."),
        (["--target=name"], "count items"),
        (["--target=doc"], "gives the item count"),
    ],
)
def test_a_benchmark_keeps_its_test_rows_and_has_any_target(cli, tmp_path, flags, target):
    row = {
        "code": "int countItems() {\n return size; }",
        "docstring": "Gives the itemCount. Never less.",
        "language": "java",
    }
    for split in ("train", "test"):
        (tmp_path / f"{split}.jsonl").write_text(f"\n{json.dumps(row)}\n{json.dumps(row)}\n")
    summary = cli("preprocess", tmp_path, "--out", tmp_path / "out", "--json", *flags).json
    assert summary["examples"] == {"training": 1, "validation": 0, "test": 2}
    assert summary["kept_duplicates"] == {"test": 2}
    found = [e for split in SPLITS for e in Dataset.open(tmp_path / "out").examples(split)]
    assert sorted((e.line, " ".join(e.target)) for e in found) == [(n, target) for n in (2, 2, 3)]


@pytest.mark.parametrize("line", ["7\tget it", "7;get it", "7,get it", '"7"\t"get it"'])
def test_parallel_ids_are_not_text_however_a_spreadsheet_saved_them(line):
    ((_, row),) = tables.parallel_rows(["7\tint f() {}"], [line], "texts", Corpus())
    assert json.loads(row) == {"code": "int f() {}", "text": "get it"}
