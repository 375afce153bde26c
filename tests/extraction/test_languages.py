import pytest
from corpora import extract, lines, targets
from hypothesis import given
from hypothesis import strategies as st
from programs import CSHARP, PYTHON

from code2seq_tf.extraction import languages, sentences


def test_csharp_methods():
    found = extract(CSHARP, "csharp")
    assert [one.example.name for one in found] == ["CountRows", "LoadAllAsync", "AddOne", "SaveOld"]
    assert not any(one.flaw for one in found)
    assert "load|all" not in " ".join(found[1].example.strings())
    assert targets(CSHARP, "csharp", target="doc")[0] == "counts|the|line|item|rows|in|cart"


def test_both_branches_of_a_whole_if_are_read():
    assert targets(
        "class A {\n#if X\nvoid One() {}\n#else\nvoid Two() {}\n#endif\n}", "csharp"
    ) == ["one", "two"]


def test_python_functions():
    assert targets(PYTHON, "python") == ["load|all", "add|one", "open"]
    outer, inner, method = lines(PYTHON, "python")
    assert "cache" in outer
    assert "load|all" not in outer
    assert "add|one" not in inner
    assert "open" in method  # the built-in, not the method itself


def test_a_docstring_is_a_target_and_never_an_input():
    assert targets(PYTHON, "python", target="doc")[0] == "load|every|line|item|in|names"
    for target in ("name", "doc", "caption"):
        assert "every" not in lines(PYTHON, "python", target=target)[0]


def test_a_coding_line_is_followed(cli, tmp_path):
    (tmp_path / "a.py").write_bytes("# coding: koi8-r\ndef имя():\n    return 1\n".encode("koi8-r"))
    assert cli("paths", tmp_path / "a.py", "--json").json["target"] == "имя"


@pytest.mark.parametrize(
    ("language", "name"), [("java", "getUrl"), ("csharp", "GetUrl"), ("python", "get_url")]
)
def test_casing(language, name):
    assert languages.load(language).join_name(["get", "url"]) == name


def test_loose_and_cut_off_statements_give_one_example():
    (line,) = lines(
        "var rows = Read(path);\nforeach (var row in rows) {\n Show(row);\n ...",
        "csharp",
        target="caption",
    )
    assert "show" in line


@given(
    st.sampled_from(list(languages.LANGUAGES)),
    st.text(max_size=30) | st.text('ab (){};"\n.=', max_size=30),
)
def test_any_snippet_gives_valid_contexts(language, text):
    (line,) = lines(text, language, target="caption")
    assert line.split() == line.split(" ")
    assert all(context.count(",") == 2 for context in line.split())


def test_words_are_printed_as_a_sentence():
    words = sentences.caption_words("How do I sort a list (in C#)?")
    assert sentences.join(words) == "How do I sort a list (in c#)?"
    assert sentences.join(["returns", "a", ",", "b"]) == "Returns a, b."
