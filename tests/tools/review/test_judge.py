"""The learnt judge: its planted names, its learning, its file, and its findings."""

import json
import random
import shutil

import pytest
from corpora import extract

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction.reading import Document
from code2seq_tf.inference.weighing import Question
from code2seq_tf.tools import review
from code2seq_tf.tools.review import opposites
from code2seq_tf.tools.review.behaviour import Behaviour
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.judge import learning, planting, stored, verdicts
from code2seq_tf.tools.review.judge.evidence import Evidence, Rarity
from code2seq_tf.tools.review.rules import name_does_not_fit

JUDGE = review.Settings(enable=["name-does-not-fit"])
STACK = """class Stack extends Base {
  /** Puts an item on top, as {@link #NAME} always has. */
  void NAME(Item item) { if (isFull()) { grow(); NAME(item); } else items.add(item); }
  void removeItem(Item item) { items.remove(item); }
  void addAll(List<Item> all) { for (Item item : all) NAME(item); }
}"""


def example_named(name):
    return extract(STACK.replace("NAME", name), surroundings=True)[0].example


def test_a_name_planted_in_a_record_has_the_evidence_that_it_has_in_source():
    model = code2seq_tf.load()

    def evidence(example, name):
        (weighing,) = model.weigh_each([Question(example, opposites.with_rivals(name))])
        return Evidence(example, weighing, model.blueprint, Rarity(model.blueprint)).of(name)

    record = example_named("addItem")
    for name, words in (("openDoor", ("open", "door")), ("isItem", ("is", "item"))):
        assert evidence(record, words) == pytest.approx(evidence(example_named(name), words))


def test_no_name_is_planted_that_the_source_would_hide():
    record = example_named("addItem")
    others = [
        found.example
        for found in extract("class B { void grow() {} void addAll() {} void shut() {} }")
    ]
    for other in others:
        other.file = "another"
    generator = random.Random(0)
    planted = {name for _ in range(30) for name in planting.wrong_names(record, others, generator)}
    assert planted == {("shut",)}  # and not `removeItem`, its opposite


def test_weighing_several_names_gives_what_each_gives_alone():
    model = code2seq_tf.load()
    methods = list(model.read(STACK.replace("NAME", "addOneMoreItemOnTop")))
    names = [tuple(method.example.target) for method in methods]
    questions = [Question(one.example, names[number:]) for number, one in enumerate(methods)]
    for name, weighing, method in zip(names, model.weigh_each(questions), methods, strict=True):
        (alone,) = model.assess_each([method])
        assert weighing.chances[name] == pytest.approx(alone.word_probabilities, rel=1e-3)


@pytest.fixture(scope="module")
def judged(trained, dataset, tmp_path_factory):
    """The tiny model, with a judge from its few validation examples."""
    version = shutil.copytree(trained / "1", tmp_path_factory.mktemp("judged") / "1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(learning, "LEAST_EXAMPLES", 20)
        learning.give_judge(version, Dataset.open(dataset))
    return version


def test_a_learnt_judge_tells_a_wrong_name_from_a_true_one(judged, trained):
    assert stored.read(trained / "1") is None  # its validation split is too small
    assert list(stored.read(judged).thresholds) == ["java"]
    code = """class C { int getMoraku() { return moraku; }
        boolean hasSifune() { return pelado != null; }
        void setMoraku(int value) { this.moraku = value; } }"""
    model = code2seq_tf.load(judged)
    (finding,) = review.findings_in(model, Document(code), JUDGE)
    assert (finding.name, finding.rule) == ("hasSifune", "name-does-not-fit")
    assert finding.fit <= verdicts.MAX_FIT
    for settings in ({"max_fit": finding.fit / 2}, {"min_confidence": 1}):
        assert review.findings_in(model, Document(code), review.Settings(**settings)) == []


def test_fine_tuning_on_little_data_keeps_the_judge_and_so_does_an_export(
    cli, judged, dataset, tmp_path, no_graph, eagerly
):
    flags = ["--data", dataset, "--out", tmp_path, "--init_from", judged, "--max_steps=1"]
    assert cli("train", *flags).code == 0
    assert cli("export", "--model", tmp_path).code == 0
    for version in "12":
        assert (tmp_path / version / stored.FILE).read_bytes() == (
            judged / stored.FILE
        ).read_bytes()


def test_a_run_that_is_killed_before_its_judge_gets_one_when_it_is_resumed(
    cli, judged, dataset, tmp_path, monkeypatch, no_graph, eagerly
):
    def kill(*_, **__):
        raise KeyboardInterrupt

    flags = ["--data", dataset, "--out", tmp_path, "--init_from", judged, "--max_steps=1"]
    with monkeypatch.context() as patch:
        patch.setattr(learning, "give_judge", kill)
        assert cli("train", *flags).code == 130
    assert stored.read(tmp_path / "1") is None
    assert cli("train", *flags, "--json").json["model"] == str(tmp_path / "2")
    assert stored.read(tmp_path / "2").examples == stored.read(judged).examples


def test_export_learns_a_judge_from_the_data_that_it_is_given(
    cli, trained, dataset, tmp_path, monkeypatch, no_graph
):
    monkeypatch.setattr(learning, "LEAST_EXAMPLES", 20)
    flags = ["--model", trained / "1", "--out", tmp_path, "--judge_examples=25"]
    assert "needs --data" in cli("export", *flags).err
    assert cli("export", *flags, "--data", dataset).code == 0
    assert stored.read(tmp_path / "1").examples == {"java": 25}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 9}, "format version 9 is newer"),
        ({"networks": []}, "damaged"),
        ({"inputs": ["best"] * 3}, "damaged"),
        ({"threshold": float("nan")}, "damaged"),
        ({"thresholds": None}, "damaged"),
    ],
)
def test_a_damaged_judge_is_named(cli, judged, tmp_path, change, message):
    file = shutil.copytree(judged, tmp_path / "1") / stored.FILE
    file.write_text(json.dumps(json.loads(file.read_bytes()) | change))
    (tmp_path / "A.java").write_text("class A { int size() { return size; } }")
    result = cli("review", tmp_path / "A.java", "--model", tmp_path, "--max_fit=0.01")
    assert (result.code, f"judge.json: {message}" in result.err) == (1, True)


@pytest.mark.parametrize("body", ["raise NotImplementedError(repr(self))", "pass", "return None"])
def test_a_stub_is_not_judged(body, monkeypatch):
    def rules():
        document = Document(f"class A:\n  def send_password_email(self): {body}", "a.py")
        everything = review.Settings(max_fit=1)
        return [one.rule for one in review.findings_in(code2seq_tf.load(), document, everything)]

    assert rules() == []
    monkeypatch.setattr(Behaviour, "is_stub", False)
    assert rules() == ["name-does-not-fit"]


def parsed(code):
    return ParsedFile(review.Reviewer(None).open(Document(f"class A {{ {code} }}")))


@pytest.mark.parametrize(
    ("code", "rival", "reason"),
    [
        (
            "void readAll() { a(); out.writeInt(n); }",
            "write all",
            "says read, but works with `writeInt`",
        ),
        ("int maxSize() { return minSize; }", "min size", "says max, but works with `minSize`"),
        ("void show() { shown = false; }", "hide", "says show, but its body reads as hide"),
        (
            "void drawSphere() { size = 0; repaint(); }",
            "",
            'speaks of "sphere", which its body never mentions',
        ),
        (
            "int sortItems() { return items.size; }",
            "",
            'says "sort items", but only returns `items.size`',
        ),
    ],
)
def test_a_reason_quotes_the_body(code, rival, reason):
    file = parsed(code)
    assert (
        name_does_not_fit.reason(Behaviour(file.methods[0], file.language), tuple(rival.split()))
        == reason
    )


@pytest.mark.parametrize("parser", ["tree-sitter", "javalang"])
def test_the_chosen_methods_are_extracted_as_in_the_whole_file(parser):
    code = "int a() { return 1; } int a(int n) { return n; }\n int b() { return a(); }"
    file, settings = parsed(code), {"parser": parser, "surroundings": parser == "tree-sitter"}
    whole = [found.example.strings() for found in extract(file.source.text, **settings)]
    for number, method in enumerate(file.methods):
        (example,) = file.examples_of([method], Extraction(**settings))
        assert example.strings() == whole[number]


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("A.java", "class A { int NAME() { return items.size(); } }"),
        ("A.cs", "class A { int NAME() { return items.Count; } }"),
        ("a.py", "class A:\n  def NAME(self): return len(self.items)"),
        ("a.js", "class A { NAME() { return this.items.length } }"),
        ("a.ts", "class A { NAME(): number { return this.items.length } }"),
        ("a.go", "package a\nfunc (a *A) NAME() int { return len(a.items) }"),
    ],
)
def test_the_bundled_judge_serves_every_language(file, code):
    def rules(name):
        document = Document(code.replace("NAME", name), file)
        return [one.rule for one in review.findings_in(code2seq_tf.load(), document, JUDGE)]

    assert (rules("sendPasswordEmail"), rules("itemCount")) == (["name-does-not-fit"], [])
