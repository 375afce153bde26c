"""What every language must do, on one small program that is written in each."""

import json
import random
import re

import pytest
from corpora import extract, lines, targets
from programs import SHOPS

import code2seq_tf
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.extraction import languages

every_language = pytest.mark.parametrize("language", languages.LANGUAGES)


@every_language
def test_methods_are_found_with_their_places(language):
    found = extract(SHOPS[language], language)
    assert targets(SHOPS[language], language) == ["sum|prices", "print|bill"]
    assert [(one.example.line, one.flaw) for one in found] == [(4, None), (9, None)]
    for one in found:
        assert (
            languages.load(language).name_like(one.example.target, one.example.name)
            == one.example.name
        )
        assert one.method.tree.texts[one.method.name_leaf] == one.example.name


@every_language
def test_leaves_hold_the_code_and_neither_the_name_nor_a_comment(language):
    first = extract(SHOPS[language], language, views="paths,tokens")[0].example
    assert {"first|row", "no|tax|é", "<NUM>", "cart"} <= set(first.words())
    assert first.tokens.count("METHOD_NAME") == 2
    assert not {"sum", "prices", "secret", "adds"} & set("|".join(first.words()).split("|"))


@every_language
def test_the_doc_sentence(language):
    assert targets(SHOPS[language], language, target="doc") == ["adds|up|the|prices", ""]


@every_language
def test_surroundings(language):
    source = SHOPS[language].replace("7)", "a, b, c, d, e, f, g, h, i, j, k, l)")
    first = extract(source, language, surroundings=True)[0].example
    found = {(one.kind, one.marks[:1], one.words) for one in first.surroundings}
    assert found >= {
        ("supertype", ("Named",), "basket"),
        ("field", ("Written",), "total"),
        ("sibling", ("Rank0",), "print|bill"),
        ("doc", ("Verb",), "add"),
        ("comment", ("Verb",), "secret"),
    }
    ends = {(one.kind, one.words, one.other) for one in first.surroundings}
    assert ("caller", "print|bill", "amount") in ends
    (parameter,) = (one for one in first.surroundings if "Param" in one.marks[:1])
    assert "first|row" in (parameter.words, parameter.other)
    if language != "javascript":
        assert ends >= {("field", "total", "money"), ("outline", "money", "METHOD_NAME")}
    assert first.taken == ["print|bill"]


@every_language
def test_a_file_gives_the_same_contexts_however_it_is_saved(cli, tmp_path, language):
    for number, extension in enumerate(languages.LANGUAGES[language].extensions[:2]):
        file = tmp_path / f"shop{extension}"
        file.write_bytes(
            SHOPS[language].replace("\n", "\r\n").encode(["utf-8-sig", "utf-16"][number])
        )
        rows = cli("paths", file, "--json").rows
        assert [" ".join(row["contexts"]) for row in rows] == lines(SHOPS[language], language)


@every_language
def test_damaged_source_gives_valid_views(language):
    tokens, generator = re.findall(r"\w+|\s+|.", SHOPS[language]), random.Random(0)
    for _ in range(120):
        damaged = list(tokens)
        for _ in range(generator.randint(1, 5)):
            place = generator.randrange(len(damaged))
            damaged[place : place + generator.randint(0, 3)] = generator.choices(tokens, k=1)
        settings = {"surroundings": True, "views": "paths,tokens,tree", "max_contexts": 20}
        for found in extract("".join(damaged), language, **settings):
            assert all(re.fullmatch(r"[^,\s]+,[^,\s]+,[^,\s]+", c) for c in found.example.strings())
            assert all(re.fullmatch(r"[^,\s]+", token) for token in found.example.tokens)


def test_functions_that_are_bound_to_a_name():
    source = """
    function* one() {}
    export const two = async x => x, three = function inner() {};
    const api = { four() {}, five: () => 1, "a b": () => 1, [computed]() {} };
    class A { constructor() { this.six = () => 1; } static #seven = () => 1; get eight() {} }
    A.prototype.nine = function () {};
    module.exports = function ten() {};
    export default () => items.map(function () {});"""
    found = extract(source, "javascript")
    assert [(one.example.name, one.method.owner) for one in found] == [
        *[("one", ""), ("two", ""), ("three", ""), ("four", "api"), ("five", "api")],
        *[("six", "A"), ("#seven", "A"), ("eight", "A"), ("nine", "A"), ("ten", "")],
    ]


def test_a_bound_function_has_the_tree_of_a_declared_one():
    forms = ["function f(a) { g(a); }", "let f = (a) => { g(a); }", "f = function h(a) { g(a); }"]
    assert len({lines(form, "javascript")[0] for form in forms}) == 1


@pytest.mark.parametrize(
    "source",
    [
        "const f = <T,>(a: T) => <Row of={a}>text</Row>;",
        "function f<T>(a: unknown) { return <T>a + '<br/>'; }",
        "export type * from 'a'; interface I<in out T> {} function f(a: I<1>) { return a; }",
    ],
)
def test_typescript_with_and_without_jsx(source):
    assert [(one.example.name, one.flaw) for one in extract(source, "typescript")] == [("f", None)]


@pytest.mark.parametrize(
    ("language", "present", "name"),
    [("go", "Old", "GetUrl"), ("go", "old", "getUrl"), ("javascript", "#old", "#getUrl")],
)
def test_a_suggestion_keeps_what_the_spelling_means(language, present, name):
    assert languages.load(language).name_like(["get", "url"], present) == name


def test_go_methods_belong_to_their_receiver():
    source = "package a\nfunc (a A) One() {}\nfunc (b *B[K]) Two() {}\nfunc (a *A) Three() {}\n"
    first, second, _ = extract(source, "go", surroundings=True)
    assert (first.example.taken, second.example.taken, second.method.owner) == (["three"], [], "B")


def test_minified_generated_and_copied_files_are_left_out_and_reported(tmp_path):
    files = {
        "a.js": "function f(a){return a+b}" * 50,
        "b.ts": "// @generated\n" + SHOPS["typescript"],
        "c.js": SHOPS["javascript"] + "\n//# sourceMappingURL=c.js.map\n",
        "d.go": "// Code generated by a tool. DO NOT EDIT.\n\n" + SHOPS["go"],
        "dist/e.js": SHOPS["javascript"],
        "vendor/f.go": SHOPS["go"],
        "bin/g.js": f"const table = [{'1, ' * 900}'{'x' * 900}'];\n" + SHOPS["javascript"],
        "cmd/dist/h.go": SHOPS["go"],
    }
    write(tmp_path / "code", files)
    summary = code2seq_tf.preprocess(tmp_path / "code", tmp_path / "out", jobs=1)
    assert summary["skipped"] == {"minified": 1, "generated": 3, "build_output": 2}
    assert summary["languages"] == {"javascript": 2, "go": 2}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def test_files_in_the_newer_languages_do_not_change_what_a_folder_gives(tmp_path):
    pair = json.dumps({"code": "int f() { return 1; }", "text": "Gives one.", "language": "java"})
    write(tmp_path, {"code/A.java": SHOPS["java"], "pairs/train.jsonl": pair})

    def keys():
        code2seq_tf.preprocess(tmp_path / "code", tmp_path / "a", language="java", jobs=1)
        code2seq_tf.preprocess(tmp_path / "pairs", tmp_path / "b", jobs=1)
        return [Dataset.open(tmp_path / name).key for name in "ab"]

    before = keys()
    write(tmp_path, {"code/a.js": SHOPS["javascript"], "code/a.ipynb": "", "pairs/a.ipynb": ""})
    assert keys() == before
