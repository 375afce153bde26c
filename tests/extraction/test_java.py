import contextlib
import io
import re
import sys

import pytest
from corpora import VARIED, extract, lines, targets
from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import subtokens

both_parsers = pytest.mark.parametrize("parser", ["tree-sitter", "javalang"])


def test_the_contexts_of_a_getter():
    assert sorted(lines("class ShopCart { int getSize() { return itemCount; } }")[0].split()) == [
        "METHOD_NAME,Name1|Method|Block|Return|Name0,item|count",
        "int,Prim0|Method|Block|Return|Name0,item|count",
        "int,Prim0|Method|Name1,METHOD_NAME",
        "shop|cart,Class|Member,METHOD_NAME",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("parseHTTPResponse2XML", "parse http response xml"),
        ("MAX_VALUE", "max value"),
        ("getGröße", "get größe"),
        ("lireÉtatHTTPÉcrit", "lire état http écrit"),
        ("合計", "合計"),
        ("get合計", "get 合計"),
        ("$_1", ""),
    ],
)
def test_subtokens(text, words):
    assert subtokens.split(text) == words.split()


@given(st.text("abcXYZ_19"))
def test_other_letters_split_as_ascii_does(text):
    assert subtokens.split(text + " é") == [*subtokens.split(text), "é"]


def test_the_parsers_agree():
    assert lines(VARIED, parser="javalang") == lines(VARIED)
    places = [
        [(f.example.line, f.example.length) for f in extract(VARIED, parser=p)]
        for p in ("javalang", "tree-sitter")
    ]
    assert places[0] == places[1]


@both_parsers
def test_constructors_and_abstract_methods_are_skipped(parser):
    assert targets("abstract class A { A() {} abstract void a(); void b() {} }", parser=parser) == [
        "b"
    ]


@both_parsers
def test_self_calls_and_comments_do_not_leak_the_name(parser):
    source = """class Maths { /** halve */ int halve(int n) { // halve
        run(this::halve);
        return halve(n) + this.halve(n) + Maths.halve(n) + Maths.this.halve(n); } }"""
    assert "halve" not in lines(source, parser=parser)[0]
    assert "halve" in lines(source, parser=parser, keep_self_calls=True)[0]


@pytest.mark.parametrize("call", ["other.size()", "super.size()", "size(1)", "size"])
def test_another_thing_of_the_same_name_is_not_masked(call):
    assert ",size" in lines(f"int size() {{ return {call}; }}")[0]


def test_literals_keep_three_fields_and_only_some_numbers():
    (found,) = extract("""void f() { g("a, b|c\\n", ',', "", 7, 64, x || y | z); }""")
    assert all(context.count(",") == 2 for context in " ".join(found.example.strings()).split(" "))
    assert {"a|b|c", "<NONE>", "<NUM>", "64"} <= set(found.example.contexts.terminals)


MODERN = '''record Pair(int a) {
    Pair(long a) { check(a); this((int) a); }
    int sizeOf(Object o) {
        return switch (o) { case Kinds.Box(int n) -> n; default -> { yield 0; } }; }
    boolean isBox(Object o) { return o instanceof Kinds.Box(Kinds.Lid(var n)) && n > 0; }
    String helpText(String @Nullable ... parts) { return """
        two | words, here
        """; }
}'''


def test_a_variable_may_be_called_when():
    source = "void f() { for (W when = this.when; when != null; when = when.next) { g(when); } }"
    (found,), (other,) = extract(source), extract(source.replace("when", "step"))
    assert found.flaw is None
    assert " ".join(found.example.strings()) == " ".join(other.example.strings()).replace(
        "step", "when"
    )


def test_new_syntax_costs_no_method():
    assert [(found.example.name, found.flaw) for found in extract(MODERN)] == [
        ("sizeOf", None),
        ("isBox", None),
        ("helpText", None),
    ]


def test_javalang_names_what_it_cannot_parse(cli, tmp_path):
    (tmp_path / "A.java").write_text("class A {\n Object f() {\n return g(String[]::new); } }")
    result = cli("paths", tmp_path / "A.java", "--parser", "javalang")
    assert result.code == 1
    assert "A.java:3: javalang cannot parse" in result.err
    assert "tree-sitter" in result.err


def test_a_syntax_error_marks_its_own_method_only():
    found = extract(
        "class A {\n int a() { return 1; }\n void b() {\n x = 1 +; }\n int c() { return 2; } }"
    )
    assert [one.flaw and one.flaw.reason for one in found] == [None, "syntax_error", None]
    assert "line 4" in found[1].flaw.detail


@both_parsers
def test_a_method_without_a_class_from_standard_input(cli, monkeypatch, parser):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(b"int twice(int n) { return 2 * n; }"))
    )
    assert cli("paths", "-", "--json", "--parser", parser).json["target"] == "twice"


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_way_of_saving_gives_the_same_contexts(cli, tmp_path, encoding, newline):
    source = 'class A {\n // é\n String getCafé() {\n return "thé"; }\n}\n'
    (tmp_path / "A.java").write_bytes(source.replace("\n", newline).encode(encoding))
    row = cli("paths", tmp_path / "A.java", "--json").json
    assert (row["target"], row["line"], " ".join(row["contexts"])) == (
        "get|café",
        3,
        lines(source)[0],
    )


@both_parsers
@pytest.mark.parametrize(
    "body",
    ["return " + " + ".join(['"s"'] * 5000) + ";", " else ".join(["if (a) b();"] * 1000)],
    ids=["sum", "branches"],
)
def test_deep_methods(body, parser):
    (found,) = extract(f"class A {{ void f() {{ {body} }} }}", parser=parser)
    assert len(found.example.strings()) == 1000


def test_a_huge_array_is_read_and_a_larger_one_refused_by_name(cli, tmp_path):
    for name, count in (("Huge", 100_000), ("Larger", 1_000_000)):
        (tmp_path / f"{name}.java").write_text(
            f"int[] f() {{ return new int[] {{ {'1234,' * count} }}; }}"
        )
    result = cli("paths", tmp_path, "--json")
    assert len(result.json["contexts"]) == 1000
    assert "Larger.java: larger than the limit" in result.err


@both_parsers
@given(data=st.data())
def test_cut_and_shuffled_source_gives_valid_contexts_or_a_clear_error(parser, data):
    tokens = re.findall(r"\w+|\s+|.", VARIED)
    start, end = sorted(data.draw(st.tuples(*[st.integers(0, len(tokens))] * 2)))
    middle = data.draw(st.permutations(tokens[start:end][:12]))
    source = "".join(tokens[:start] + middle + tokens[end:] * data.draw(st.booleans()))
    with contextlib.suppress(InputError):
        for line in lines(source, parser=parser):
            assert all(
                re.fullmatch(r"[^,\s]+,[^,\s]+,[^,\s]+", context) for context in line.split(" ")
            )


@both_parsers
@pytest.mark.parametrize(
    ("comment", "words"),
    [
        (
            "Adds {@code a < b} to the {@link a.ItemList#add(int, int) list}. More.",
            "adds a b to the list",
        ),
        (
            "Wraps a {@link java.io.InputStream}, e.g. a\n * <b>file</b>\n * @param x y",
            "wraps a input stream , e g a file",
        ),
        ("<p>One &amp; two<p>Three", "one two"),
        ("{@return the user's id}", "returns the user's id"),
        ("{@inheritDoc}", ""),
        ("@return nothing", ""),
    ],
)
def test_doc_targets(comment, words, parser):
    (found,) = extract(
        f"class A {{ /** {comment} */ @A void doWork() {{}} }}", target="doc", parser=parser
    )
    assert found.example.target == words.split()
    assert bool(found.flaw) == (not words)
    assert "do|work" in found.example.contexts.terminals
