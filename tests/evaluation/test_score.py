"""`score` on files as other systems and spreadsheets write them."""

import json

import pytest

from code2seq_tf.evaluation import metrics, scoring
from code2seq_tf.extraction.contexts import Contexts, Example


@pytest.fixture
def score(cli, tmp_path):
    def run(references, predictions, *flags):
        (tmp_path / "r").write_text(references, "utf-8")
        (tmp_path / "p").write_text(predictions, "utf-8")
        files = ("--references", tmp_path / "r", "--predictions", tmp_path / "p")
        return cli("score", *files, "--json", *flags)

    return run


@pytest.mark.parametrize(
    "references",
    [
        "1\topen|file\n2\tread|line\n",
        "id\tname\n1\topenFile\n2\tReadLine\n",
        "Results\n\nID;Note;Reference\n1;a;open_file\n2;b;READ_LINE\n",
        '1,"open file"\n2,read line\n',
        "openFile\nreadLine\n\n",
        'id,reference\r1,"open\nfile"\r2,read line\r',
        "method\tname\n1\topenFile\n2\treadLine\n",
        "reference\tprediction\nopenFile\tx\nreadLine\ty\n",
        '[{"id": 1, "reference": "open file"},\n {"id": 2, "reference": "read line"}]',
        '{"id": 1, "reference": "open file"}\n{"id": 2, "references": ["read line", "x"]}\n',
    ],
)
@pytest.mark.parametrize(
    "predictions",
    [
        "1\topen_url\t0.9\n2\tread line\t0.4\n",
        "Prediction\tp\tid\nopenUrl\t0.9\t1.0\nread line\t0.4\t2.0\n",
        "prediction\nopenUrl\nread|line",
        '{"prediction": ["open", "url"]}\n{"predictions": [{"text": "readLine"}]}\n',
    ],
)
def test_every_layout_gives_the_same_score(score, references, predictions):
    result = score(references, predictions).json
    assert (result["examples"], result["f1"], result["coverage"]) == (2, 75, 100)


@pytest.mark.parametrize(
    "marked",
    [
        "7\t<s> {} </s> <NULL> <NULL>",
        "7, <s> {} </s>",
        "<pad> {}</s><pad>",
        "<SOS> {} <EOS>",
        "[CLS] {} [SEP] [PAD]",
        "{}<|endoftext|>",
        "'{}'",
        '{{"reference": ["<s>", "{0}", "</s>"], "prediction": ["<s>", "{0}", "</s>", "<NULL>"]}}',
    ],
)
def test_the_marks_around_a_sentence_are_not_words(score, marked):
    right, wrong = marked.format("opens the door"), marked.format("zebra")
    for references, predictions, expected in [
        (right, "opens the door", 100),
        ("opens the door", right, 100),
        (right, wrong, 0),
    ]:
        result = score(references, predictions, "--metric=bleu").json
        assert [result[key] for key in ("bleu", "f1", "exact_match")] == [expected] * 3


@pytest.mark.parametrize(
    "layout",
    [
        "text,id\n{},1\n{},2\n",
        "Results\n\nsummary;ID\n{};1\n{};2\n",
        "answer\tid\n{}\t1\n{}\t2\n",
        "file\tname\na.go\t{}\nb.go\t{}\n",
        "question\tanswer\nq1\t{}\nq2\t{}\n",
        "id,weight,answer\n1,0.5,{}\n2,0.25,{}\n",
        "id,code,text\n1,x,{}\n2,y,{}\n",
    ],
)
def test_neither_a_header_nor_another_column_is_scored(score, layout):
    result = score(layout.format("getBook", "close"), layout.format("foo", "bar")).json
    assert (result["examples"], result["f1"], result["coverage"]) == (2, 0, 100)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ("{}\t1\n{}\t2\n", "may be ids"),
        ("answer\tnumber\n{}\t1\n{}\t2\n", "may be ids"),
        ("id,input,answer\n1,x,{}\n2,y,{}\n", "may be input or answer"),
        ("id,text,answer\n1,x,{}\n2,y,{}\n", "the same in both files"),
        ("1\tx\t{}\n2\ty\t{}\n", "the same in both files"),
        ("text,id\n{},1\n{},\n", ":3: cannot read: the row has no id"),
        ("label\n{}\n{}\n", "may be a header or a text"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(score, layout, cause):
    result = score(layout.format("getBook", "close"), layout.format("getBook", "bar"))
    assert (result.code, cause in result.err) == (1, True)


@pytest.mark.parametrize(
    ("one", "other"),
    [("CWE79", "CWE89"), ("0", "1"), ("10", "1"), ("sha1", "sha"), ("class_1", "class_2")],
)
@pytest.mark.parametrize(
    "row", ["{label}", "{id}\t{label}", "f{id}.c\t{label}", '{{"idx": {id}, "ROLE": {json}}}']
)
def test_labels_differ_by_their_digits(score, one, other, row):
    def file(role, *labels):
        values = (label if label.isdigit() else json.dumps(label) for label in labels)
        rows = enumerate(zip(labels, values, strict=True))
        lines = (row.format(id=n, label=label, json=value) for n, (label, value) in rows)
        return "\n".join(lines).replace("ROLE", role)

    references = file("label", one, other, one, one)
    result = score(references, file("prediction", other, one, other, one)).json
    assert (result["examples"], result["exact_match"]) == (4, 25)


def test_a_system_that_writes_no_digits_is_scored_as_evaluate_scores_names(score):
    assert score("toUtf8\nsize\n", "to|utf\nsize\n").json["f1"] == 100
    assert score("toUtf8\n", "to_utf8\n").json["f1"] == 100
    assert score("toUtf8\n", "toUtf16\n").json["f1"] == 50


def test_marks_within_a_sentence_are_not_words(score):
    assert score("opens the DCNL door", "op@@ ens the door", "--metric=bleu").json["bleu"] == 100


def test_an_unknown_mark_in_every_text_brings_a_warning(score):
    assert "nearly every row has <go>" in score("a\n" * 4, "<go> a\n" * 4).err
    assert not score("a\n" * 4, "<go> a\n" + "a\n" * 3).err


@pytest.mark.parametrize("texts", ["Gets a name, reference, or key\nb", "a\tx\nb\treference"])
def test_a_text_with_the_name_of_a_column_is_no_header(score, texts):
    assert score(texts, texts).json["examples"] == 2


def test_stray_quotes_do_not_join_the_lines_between_them(score):
    texts = '1\t"opens a\n2\treads\n3\tis 12"\n'
    assert score(texts, texts).json["examples"] == 3


def test_without_ids_a_blank_line_is_an_empty_prediction_and_lengths_must_agree(score):
    assert score("a\nb\nc\n", "a\n\nc\n").json["exact_match"] == pytest.approx(200 / 3)
    assert score("a\nb\nc\n", "a\nb\n\n").json["examples"] == 3
    result = score("a\nb\nc\n", "a\nb\n")
    assert (result.code, "has 2 texts" in result.err) == (1, True)


def test_coverage_is_shown_and_the_missing_can_count_as_wrong(score):
    files = "1\tsize\n2\tname\n3\tclear\n4\tadd\n", "1\tsize\n"
    lenient, strict = score(*files).json, score(*files, "--count_missing").json
    assert [(s["examples"], s["f1"], s["coverage"]) for s in (lenient, strict)] == [
        (1, 100, 25),
        (4, 40, 25),
    ]


def test_the_output_of_evaluate_is_scored_alone(cli, tmp_path):
    pairs = [(["get", "name"], ["get"]), (["size"], []), (["a", "b"], ["a", "b"])]
    rows = [{"file": "A.java", "line": 1, "reference": r, "prediction": p} for r, p in pairs]
    (tmp_path / "p").write_text("".join(json.dumps(row) + "\n" for row in rows))
    expected = metrics.summarize([metrics.tally(*pair) for pair in pairs], False)
    assert cli("score", "--predictions", tmp_path / "p", "--json").json == {
        **expected,
        "coverage": 100,
    }
    (tmp_path / "p").write_text("1\ta\n")
    assert cli("score", "--predictions", tmp_path / "p").code == 2


@pytest.mark.parametrize(
    ("one", "other"),
    [("закрыть окно", "новая папка"), ("窓を閉じる", "新規作成"), ("खिड़की बंद", "नया पन्ना")],
)
def test_sentences_in_any_script_score_by_their_words(one, other):
    for measure in (metrics.bleu, metrics.rouge_l):
        assert (measure([one], other), measure([one], one)) == (0, 1)


def test_score_gives_the_bleu_of_evaluate_when_there_are_several_references(cli, tmp_path):
    references = ["open a file", "how to read all lines of a file"]
    example = Example(
        "f", 1, "1", references[0].split(), Contexts([], [], []), references=references
    )
    results = [scoring.outcome_of(example, references[1].split(), 0.5, sentences=True)]
    file = tmp_path / "predictions.jsonl"
    scoring.write_predictions(results, file)
    scored = cli("score", "--metric", "bleu", "--predictions", file, "--json").json
    assert scored["bleu"] == pytest.approx(scoring.summarize(results, True)["bleu"]) == 100
