"""Slices, the share among five, and the report. A table of answers stands in for the network."""

import dataclasses
import json
import re
import shutil
import zipfile

import pytest
from browsing import all_of
from corpora import extract

import code2seq_tf
from code2seq_tf.config import Architecture, Extraction
from code2seq_tf.evaluation import scoring, slices
from code2seq_tf.inference import predictor, ranking
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies

BLUEPRINT = Blueprint(
    Extraction(surroundings=True), Architecture(), ["java"], Vocabularies([], [], [])
)
STEPS = "".join(f"    total += step{number} < 3 ? 1 : 2;\n" for number in range(20))
SOURCE = f"""class Shelf extends Base {{
  int getSize() {{ return size; }}
  @Override
  void draw(Pen pen) {{ pen.move(); }}
  @Test void holdsBooks() {{ check(books); }}
  public String toString() {{ return title; }}
  void flush() {{ out.flush(); }}
  void sumAllTheStepsOfThisVeryLongAndWindingComputationOnce(int total) {{
{STEPS}  }}
}}
"""


class Answers:
    """Gives every method the same suggestions."""

    def __init__(self, *names):
        self.beams = [(name.split("|"), 0.9 / rank) for rank, name in enumerate(names, 1)]

    def search(self, lines, beam_width):
        return [self.beams[:beam_width] for _ in lines]


ANSWERS = Answers("get|size", "a", "b", "c", "flush", "draw")


def examples(source=SOURCE):
    return [found.example for found in extract(source, surroundings=True)]


def figures(records, answers=ANSWERS, **options):
    results = scoring.outcomes(
        answers, BLUEPRINT, records, with_top=True, with_traits=True, **options
    )
    return scoring.figures(results, False)


@pytest.fixture
def evaluate(cli, monkeypatch, tmp_path):
    """The command, on `SOURCE` unless other data is given, with the table as its model."""
    (tmp_path / "src").mkdir()
    (tmp_path / "src/Shelf.java").write_text(SOURCE)

    class Model:
        blueprint, backend, path = BLUEPRINT, ANSWERS, None

    monkeypatch.setattr(predictor, "load", lambda *_, **__: Model)
    return lambda *flags, data=tmp_path / "src": cli("evaluate", "--data", data, "--jobs=1", *flags)


def test_each_slice_has_its_methods():
    result = figures(
        examples(
            SOURCE.replace("int getSize()", "int getSize(int n)").replace(
                "void flush()", "void flush(long n)"
            )
        )
    )
    assert {name: row["examples"] for name, row in result["slices"].items()} == {
        "chosen": 2,
        "chosen_over_3_lines": 1,
        "overrides": 1,
        "tests": 1,
        "holds_name": 1,
        "20_lines_and_more": 1,
    }
    assert (result["slices"]["chosen"]["exact_match"], result["slices_estimated"]) == (50, False)
    assert result["slices"]["holds_name"]["top_5"] == 100  # It is the fifth suggestion.
    assert result["slices"]["overrides"]["top_5"] == 0  # It is the sixth.


@pytest.mark.parametrize("beam_width", [1, 5, 6])
def test_the_five_do_not_depend_on_the_beam_width(beam_width):
    records = [dataclasses.replace(example, taken=[]) for example in examples()]
    result = figures(records, beam_width=beam_width)
    assert (result["exact_match"], result["top_5"]) == pytest.approx((100 / 6, 200 / 6))


def test_a_name_that_the_class_has_is_not_the_answer():
    records = examples("class A { int getSize() { return size; } int count() { return n; } }")
    assert figures(records, Answers("get|size", "count"))["exact_match"] == 100


@pytest.mark.parametrize(
    ("language", "code", "word", "scored"),
    [
        ("java", "class A { int f() { return x; } }", "default", "other"),
        ("go", "package a\nfunc f() int { return x }", "type", "other"),
        ("go", "package a\nfunc F() int { return x }", "type", "type"),
        ("python", "def f(a):\n    return a\n", "or", "other"),
        ("python", "class A:\n    def f(self, a):\n        return a\n", "or", "or"),
        ("javascript", "function f(a) { return a }", "delete", "other"),
        ("javascript", "class A { f(a) { return a } }", "delete", "delete"),
        ("javascript", "use({ delete(a) { return a } })", "delete", "delete"),
    ],
)
def test_a_keyword_is_passed_over_where_predict_does_so(language, code, word, scored):
    (found,) = extract(code, language)
    assert (word in ranking.Unusable(found.example, found.method)) == (scored != word)
    (result,) = scoring.outcomes(Answers(word, "other"), BLUEPRINT, [found.example])
    assert result.prediction == [scored]


@pytest.mark.parametrize("name", ["bundled-1", "bundled", "bundled-doc"])
def test_evaluate_scores_the_first_suggestion_of_predict(name, tmp_path):
    source, written = tmp_path / "Shelf.java", tmp_path / "predictions.jsonl"
    source.write_text(re.sub(r"(?m)^  (?=int|void|public)", "  /** Does it. */ ", SOURCE))
    code2seq_tf.evaluate(source, model=name, predictions=written, jobs=1)
    predicted = code2seq_tf.load(name).predict(paths=source, beam_width=1)
    first = {one.line: one.predictions[0].subtokens for one in predicted}
    rows = list(map(json.loads, written.read_text().splitlines()))
    # A record does not show that a method calls `check`, and so cannot have that name.
    rows = [row for row in rows if row["prediction"] != ["check"]]
    assert len(rows) >= 4
    assert [row["prediction"] for row in rows] == [first[row["line"]] for row in rows]


def test_compare_agrees_with_evaluate_where_the_project_offers_no_name(tmp_path):
    source = tmp_path / "Shelf.java"
    source.write_text(SOURCE)
    alone = code2seq_tf.evaluate(source, jobs=1)
    compared = code2seq_tf.compare(source, ["bundled", "bundled-1"], jobs=1)["models"][0]
    assert (compared["f1"], compared["top_5"]) == (alone["f1"], alone["top_5"])


def test_records_without_traits_get_estimates_that_say_so():
    records = examples()
    old = [dataclasses.replace(example, traits=None) for example in records]
    for example, without in zip(records, old, strict=True):
        assert slices.estimated_traits(without) | {"fixed"} == example.traits | {"fixed"}
    estimates = [sorted(slices.estimated_traits(one)) for one in old]
    assert estimates == [[], ["override"], ["test"], ["fixed"], ["holds_name"], []]
    assert figures(old) == {**figures(records), "slices_estimated": True}
    imported = [dataclasses.replace(one, language="", length=0, file="a.c2s") for one in old]
    found = figures(imported)["slices"]
    assert list(found) == ["chosen", "overrides", "tests", "holds_name"]
    assert found["chosen"]["examples"] == 2


def test_an_empty_slice_has_no_scores(evaluate, tmp_path):
    (tmp_path / "src/Shelf.java").write_text("class A { int getSize() { return size; } }")
    row = evaluate("--json").json["slices"]["tests"]
    assert (row["examples"], row["f1"], row["top_5"]) == (0, None, None)
    out = evaluate("--report", tmp_path / "r.html").out
    assert re.search(r"(?m)^f1 +100.00$", out)
    assert re.search(r"(?m)^tests +0( +-){6}$", out)
    page = (tmp_path / "r.html").read_text()
    assert "There are no misses" in page
    assert "<td>0</td><td><b>&ndash;</b></td><td>&ndash;</td>" in page


def test_two_models_are_refused(evaluate):
    result = evaluate("--model", "a", "--model", "b")
    assert (result.code, "compare" in result.err) == (2, True)


@pytest.mark.parametrize("flag", ["--report", "--predictions"])
def test_an_output_replaces_only_its_own_kind(evaluate, tmp_path, flag):
    result = evaluate(flag, tmp_path / "src/Shelf.java")
    assert (result.code, (tmp_path / "src/Shelf.java").read_text()) == (1, SOURCE)
    assert [evaluate(flag, tmp_path / "out").code for _ in range(2)] == [0, 0]
    assert evaluate("--report", tmp_path / "x", "--predictions", tmp_path / "x").code == 2


def test_a_miss_shows_its_code_or_else_its_contexts(evaluate, tmp_path):
    def page(data):
        assert evaluate("--report", tmp_path / "r.html", "--split=training", data=data).code == 0
        return (tmp_path / "r.html").read_text()

    code = 'data-line="4">void draw(Pen pen) { pen.move(); }'
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("shelves/Shelf.java", SOURCE)
    assert code in page(tmp_path / "a.zip")
    code2seq_tf.preprocess(tmp_path / "src", tmp_path / "dataset", jobs=1)
    assert code in page(tmp_path / "dataset")
    (tmp_path / "src/Shelf.java").write_text("\n" + SOURCE)
    assert "source is not at hand" in page(tmp_path / "dataset")
    shutil.rmtree(tmp_path / "src")
    without = page(tmp_path / "dataset")
    assert "data-line=" not in without.split("</style>")[-1]
    assert re.search(r"pen  \S+  move", without)


@pytest.mark.parametrize(("encoding", "text"), [("shift_jis", "合計"), ("cp1251", "итог")])
def test_a_miss_is_shown_in_the_stated_encoding(evaluate, tmp_path, encoding, text):
    (tmp_path / "src/Shelf.java").write_text(SOURCE.replace("move()", f'move("{text}")'), encoding)
    assert evaluate("--report", tmp_path / "r.html", "--encoding", encoding).code == 0
    assert f"move(&#34;{text}&#34;)" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_methods_of_one_file_give_no_interval(evaluate, tmp_path):
    methods = "".join(f"int getSize(T{n} a) {{ return size{n % 2}; }}\n" for n in range(40))
    (tmp_path / "src/Shelf.java").write_text(f"class A {{ {methods} }}")
    assert evaluate("--report", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text()
    assert "in 1 file, which is too few for intervals" in page
    assert not re.search(r"\d\.\d to \d", page)


def test_the_report_of_a_mixed_folder_has_its_languages_and_what_was_not_read(cli, tmp_path):
    files = {
        "A.java": SOURCE,
        "a.go": "package a\nfunc size() int { return n }\n",
        "<b>.kt": "fun f() = 1",
        "Binary.java": "\0\0\1\2\0\0\3\0\0\0\1",
        "README.md": "Not code.",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    flags = ("--data", tmp_path, "--jobs=1", "--report", tmp_path / "r.html", "--json")
    result = cli("evaluate", *flags).json
    assert (result["split"], result["unread"]) == ("all", {"other_language": 1, "binary": 1})
    page = (tmp_path / "r.html").read_text()
    for title, name in (("Go", "go"), ("Java", "java")):
        row = result["slices"][name]
        assert re.search(rf">{title}<.*\s*<td>{row['examples']}</td><td><b>{row['f1']:.1f}<", page)
    assert "&lt;b&gt;.kt: in Kotlin" in page
    assert "Binary.java: this is a binary" in page
    assert "README" not in page


def test_the_report_on_a_phone(browser, evaluate, tmp_path):
    for number in range(12):
        name = "getSize" if number % 3 else "getWidth"
        (tmp_path / f"src/A{number}.java").write_text(
            f"class A {{ int {name}() {{ return a{'x' * number}; }} }}"
        )
    scores = json.loads(evaluate("--report", tmp_path / "r.html", "--json").out)
    screen = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get((tmp_path / "r.html").as_uri())

    _, _, f1, *_ = all_of(browser, "#scores tbody tr")
    score, interval, floor = (cell.text for cell in all_of(f1, "td"))
    low, high = map(float, interval.split(" to "))
    assert (score, "harmonic mean" in f1.text) == (f"{scores['f1']:.1f}", True)
    assert low < float(score) < high
    assert 0 < float(floor) < 100
    lengths = [row.text for row in all_of(browser, "#lengths tbody tr")]
    assert re.fullmatch(r"1 16 [\d.]+ [\d.]+ to [\d.]+", lengths[0])
    assert lengths[-1] == "20 to 29 1 0.0 too few"

    misses = all_of(browser, ".miss")
    assert not all_of(browser, ".miss pre")[0].is_displayed()
    for miss in misses:
        all_of(miss, "summary")[0].click()
    assert any("total += step19 < 3 ? 1 : 2;" in miss.text for miss in misses)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    spilling = """return [...document.querySelectorAll('th, td, pre')]
        .filter(cell => cell.scrollWidth > cell.clientWidth + 1).length"""
    assert browser.execute_script(spilling) == 0
