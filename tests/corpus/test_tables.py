"""Pairs in every layout, and rows that are not what they should be."""

import csv
import gzip
import io
import json
import sys

import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import finding, forms, marks, pairs, parallel, records, tables, tasks
from code2seq_tf.corpus.dataset import SPLITS, Dataset
from code2seq_tf.errors import Code2SeqError
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.support import text

ROWS = [
    {"code": 'log("a, b");', "text": "Logs; twice"},
    {"code": '"x".trim();', "text": "Trims the café"},
]
EXPECTED = ["logs|;|twice", "trims|the|café"]
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)


def parquet_of(rows):
    written = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), written, row_group_size=1)
    return written.getvalue()


def save(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


def read(folder, files, *named, **settings):
    """The targets and the report's reasons, without a dataset or worker processes."""
    for name, content in files.items():
        save(folder / name, content)
    corpus = Corpus(language="java", **settings)
    inputs = forms.identify(forms.resolve([folder / name for name in named or files]), corpus)
    parts = list(finding.stream(inputs, corpus))
    items = [part for part in parts if isinstance(part, tasks.Item)]
    parts += tasks.process(items, Extraction(target="caption"), corpus)
    stored = [part.record for part in parts if isinstance(part, tasks.EncodedExample)]
    targets = ["|".join(records.decode(record).target) for record in stored]
    return targets, [(part.line, part.reason) for part in parts if isinstance(part, Skip)]


@pytest.mark.parametrize(
    "files",
    [
        {"UP.JSON": LINES},
        {"a.parquet": parquet_of([row | {"image": b"\xff", "stars": None} for row in ROWS])},
        {"a.pq": parquet_of([{"Code": r["code"].encode(), "text": [r["text"]]} for r in ROWS])},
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
        {"a.csv": 'code,text\r"log(\na);",Logs; twice\r"trim(\n);",Trims the café\r'},
        {"a.tsv": 'Title\rcode\ttext\r"log(\na);"\tLogs; twice\rtrim();\tTrims the café\n'},
        {"a.tsv": "code\ttext\nlog(\ra);\tLogs; twice\ntrim();\tTrims the café\n"},
        {"a.tsv": 'text\tcode\nLogs; twice\t"if (a)\n\tlog(a);"\nTrims the café\ttrim();\n'},
        {"a.txt": "code|text\nlog(a);|Logs; twice\ntrim();|Trims the café\n"},
        {"a.jsonl": LINES.replace("\n", "\r") + "\n"},
        {"a.declbodies.gz": gzip.compress(b"f();\ng();"), "a.desc": "Logs; twice\nTrims the café"},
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
        ({"a.parquet": parquet_of(ROWS)[:-9]}, "a.parquet: cannot read: not a sound Parquet"),
        ({"a.code": "f()\ng()\n", "a.nl": "x\n"}, "a.nl ends after line 1"),
        ({"a.code": "1\tf()\n", "a.nl": "2\tx\n"}, "the id 1 here and 2 in"),
        ({"a.code": "1\tf\n2\tg\n3\th", "a.nl": "1\tx\n2\ty\nz"}, "the id 3 here and none in"),
    ],
)
def test_a_refusal_gives_its_cause(tmp_path, files, advice):
    with pytest.raises(Code2SeqError, match=advice):
        read(tmp_path, files)


def test_columns_and_the_encoding_can_be_named(tmp_path):
    files = {"a.csv": "body,title\nf(),Файл\n".encode("cp1251")}
    settings = {"code_field": "body", "text_field": "title", "encoding": "cp1251"}
    assert read(tmp_path, files, **settings) == (["файл"], [])


def test_parquet_without_pyarrow_names_the_extra(tmp_path, monkeypatch):
    files = {"train.parquet": parquet_of(ROWS)}
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(Code2SeqError, match=r"train.parquet: .*\[parquet\]"):
        read(tmp_path, files, ".")


@pytest.mark.parametrize("labels", [[0, 1, 2], [False, True], [0.0, 2.5]])
def test_labels_are_the_same_in_every_layout(tmp_path, labels):
    rows = [{"code": "f();", "text": label} for label in labels]
    as_csv = read(tmp_path, {"a.csv": "code,text\n" + "".join(f"f();,{n}\n" for n in labels)})
    assert (len(as_csv[0]), as_csv[1]) == (len(labels), [])
    assert read(tmp_path, {"a.jsonl": "\n".join(map(json.dumps, rows))}) == as_csv
    assert read(tmp_path, {"a.parquet": parquet_of(rows)}) == as_csv


def test_a_row_that_does_not_fit_the_encoding_is_left_out(tmp_path):
    content = "code,text\nf(),Logs; twice\ng(),Trims the café\n".encode() + b"h(),caf\xe9\n"
    result = read(tmp_path, {"a.csv": content}, encoding="utf-8")
    assert result == (EXPECTED, [(4, "wrong_encoding")])


def test_a_rerun_repeats_its_doubts(cli, tmp_path):
    save(tmp_path / "a.csv", "code,text\nf(),Größe für Café\n".encode("cp1252"))
    command = ("preprocess", tmp_path / "a.csv", "--language=java", "--out", tmp_path / "out")
    first, second = cli(*command).err, cli(*command).err
    assert "read as cp1252" in first and "read as cp1252" in second and "up to date" in second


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
        ("27 3,1,4 1,5,9", ["27"], [], "its leaves and paths are ids"),
        ("0 a,Up,b\n1 c,Up,d", ["0", "1"], [], ""),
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


@pytest.mark.parametrize(
    ("codes", "texts", "expected"),
    [
        *[
            (["7\tint f() {}"], [line], [("int f() {}", "get it")])
            for line in ["7\tget it", "7;get it", "7,get it", '"7"\t"get it"', "get it"]
        ],
        ([" 7 \t f();"], ['7\t"go"\t'], [("f();", "go")]),
        (["f();"], ["7\tgo"], [("f();", "go")]),
        (["a.1\tvoid\tf();"], ["a.1\tgo"], [("void\tf();", "go")]),
        (["7\tf();", "8\tg();"], ["7\tgo", "8"], [("f();", "go"), ("g();", "")]),
        (["void\tf();", "int\tg();"], ["go", "int"], [("void\tf();", "go"), ("int\tg();", "int")]),
        (["f();", "void\tg();"], ["go", "goes\ton"], [("f();", "go"), ("void\tg();", "goes\ton")]),
    ],
)
def test_a_parallel_file_has_ids_on_all_its_lines_or_on_none(codes, texts, expected):
    assert [row[1:] for row in parallel.rows(iter(codes), iter(texts), "texts")] == expected


def cells_of(content, delimiter):
    header = tables.Header(1, delimiter, ["code", "text"])
    lines = text.all_lines(io.BytesIO(f"code{delimiter}text{content}".encode()))
    return [cells for _, cells in tables.rows(lines, header, "t")]


@given(st.lists(st.lists(st.sampled_from(["a", '"b', 'c"', 'd"e']), min_size=2, max_size=2)))
def test_no_quote_in_unquoted_tsv_joins_rows(rows):
    rows = [row for row in rows if row != ['"b', 'c"']]  # That is one cell, by any reading.
    assert cells_of("".join("\n" + "\t".join(row) for row in rows), "\t") == rows


@given(
    st.lists(st.tuples(*[st.text('a,;"\n', max_size=6).map("x{}x".format)] * 2).map(list)),
    st.sampled_from("\t,;|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_what_a_csv_writer_wrote_is_read_back(rows, delimiter, end):
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, lineterminator=end, quoting=csv.QUOTE_ALL).writerows(
        rows
    )
    assert cells_of(end + written.getvalue(), delimiter) == rows


def test_quotes_that_join_rows_of_csv_are_followed_with_a_warning(caplog):
    assert cells_of('\nf(),"One\ng(),A 12"\n', ",") == [["f()", "One\ng(),A 12"]]
    assert caplog.messages == ["t:2: quotes make one row of 2 lines that each look like a row"]


def test_the_marks_of_the_code_docstring_corpus_are_white_space():
    code = "@a DCNL def f(x): DCNL  DCSP if x: DCNL DCSP  DCSP g('b DCSP c DCTB ') DCNL DCSP h()"
    row = json.dumps({"code": code, "text": "'Isn\\'t DCNL long.'"})
    pair = pairs.parse_json(row, Corpus())
    assert pair.code == "@a\ndef f(x):\n if x:\n  g('b c\t')\n h()"
    assert pair.texts == ["Isn't long."]


@pytest.mark.parametrize(
    ("code", "sentence"),
    [
        ("a = 1\nb = DCNL + 1", "'quoted'"),
        ("List<S> f() { return a <s> b; }", "Strikes with <s> and </s> tags"),
        ("f();", "Returns <null>"),
    ],
)
def test_what_only_looks_like_a_mark_stays(code, sentence):
    assert marks.plain_pair(code, [sentence]) == (code, [sentence])


@pytest.mark.parametrize("mark", ["NEW_LINE", "<EOL>", "\\n", "<s>", ";"])
def test_an_unknown_mark_in_every_row_brings_a_warning(tmp_path, caplog, mark):
    files = {"a.code": f"{mark} f() {mark} g()\n" * 4, "a.nl": "<s> Calls f </s>\n" * 4}
    assert read(tmp_path, files) == (["calls|f"] * 4, [])
    assert (f"nearly every row has {mark};" in caplog.text) == (mark not in ("<s>", ";"))


C2S_ROW = "get|a self,Name|Return,a ,Name|Num,NUM\n"


def test_c2s_rows_are_known_under_any_name_and_are_read_once(tmp_path):
    files = {"train_output_file.txt": C2S_ROW * 2, "notes.txt": "John Smith,12,x\n"}
    assert read(tmp_path, files, ".") == (["get|a"] * 2, [(0, "not_source")])
    assert read(tmp_path, {"rows.raw": C2S_ROW}) == (["get|a"], [])
    assert read(tmp_path, {"train.c2s": C2S_ROW}, ".")[0] == ["get|a"]


SCRIPT = "def convert(rows):\n    return list(rows)\n"
PROJECT = {f"src/m{number}.py": SCRIPT for number in range(3)}


@pytest.mark.parametrize("language", [None, "java", "python"])
@pytest.mark.parametrize("scripts", [{"convert.py": SCRIPT * 99}, {"a.js": "", **PROJECT}])
@pytest.mark.parametrize(
    ("data", "form"),
    [
        ({"train.jsonl": LINES * 9}, "jsonl"),
        ({"data/pairs.jsonl": LINES * 9}, "jsonl"),
        ({"train.csv": "code,text\n" + "f(),Calls f\n" * 20}, "table"),
        ({"a.code": "f();\n" * 30, "a.nl": "Calls f\n" * 30}, "parallel"),
        ({"a.c2s": C2S_ROW * 9}, "c2s"),
        ({"a.parquet": parquet_of(ROWS * 9), "0.json": '{"code": {}, "text": {}}'}, "parquet"),
    ],
)
def test_scripts_beside_data_are_not_the_corpus(tmp_path, caplog, language, scripts, data, form):
    assert form_of(tmp_path, data | scripts, language) == form
    assert caplog.text.count("read as data, so source files such as") == 1


@pytest.mark.parametrize(
    ("other", "is_named"),
    [
        ({"tests/pairs.jsonl": LINES.partition("\n")[0]}, False),
        ({"data/train.jsonl": '{"image": "a.png", "label": 1}\n' * 99}, True),
        ({"prices.parquet": parquet_of([{"price": 1}] * 9)}, True),
        ({"errors.csv": "code,description\n" + "404,Not found\n" * 99}, True),
        ({"src/source.png": b"\x89PNG\r\n\x1a\n\0\1" * 99, "src/target.png": b"\0\1"}, False),
    ],
)
def test_data_within_a_project_is_not_the_corpus(tmp_path, caplog, other, is_named):
    assert form_of(tmp_path, PROJECT | other) == "source"
    assert (f"{next(iter(other))} is left out" in caplog.text) == is_named


def test_a_folder_of_many_source_files_is_a_project_whatever_its_data(tmp_path, caplog):
    files = {f"m{number}.py": SCRIPT for number in range(forms.MAX_SCRIPTS + 1)}
    assert form_of(tmp_path, files | {"data/train.jsonl": LINES * 99}) == "source"
    assert "train.jsonl is left out" in caplog.text


def form_of(folder, files, language=None):
    """The form that a folder of these files is read in, after it has been read."""
    for name, content in files.items():
        save(folder / name, content)
    corpus = Corpus(language=language)
    (found,) = forms.identify(forms.resolve([folder]), corpus)
    assert [part for part in finding.stream([found], corpus) if isinstance(part, tasks.Item)]
    return found.form
