from pathlib import Path

import pytest
from programs import SHOPS

import code2seq_tf
from code2seq_tf.extraction import languages, subtokens
from code2seq_tf.tools.search import terms


def names(phrase):
    return [one.name for one in code2seq_tf.Index().search(phrase)]


@pytest.mark.parametrize(
    "forms",
    [
        "copy copies copied copying",
        "parse parses parsed parser parsing",
        "stop stops stopped stopping",
        "add adds added adding",
        "class classes",
        "match matches matcher",
        "create creates creation",
        "config configure configuration",
        "key keys",
        "id ids",
        "use uses used using",
        "set sets setting",
    ],
)
def test_the_forms_of_a_word_have_one_stem(forms):
    assert len(set(terms.stems(forms))) == 1


def test_other_words_stay_apart():
    text = "string strip read red user use status state need new is it add ad"
    assert len(set(terms.stems(text))) == len(text.split())


def test_the_command_lists_the_best_first(cli, project):
    first, second = cli("search", "adds a book", "src", "--json", "--top=2").rows
    assert first.pop("score") > second["score"] > 0
    place = {"file": "src/Shelf.java", "line": 3, "column": 10, "end_column": 17}
    assert first == {**place, "name": "addBook"}
    assert cli("search", "flushing").out.split()[1:] == ["src/Rack.java:3", "flush"]


def test_each_part_of_a_method_is_searched_and_its_name_counts_most(project):
    Path("Zoo.java").write_text("""class Keeper {
        void inCode() { send("walrus"); }
        /** Feeds the walrus. */ void inDoc() { send("x"); }
        void inside() { /* One. */ send("y"); // The heron too.
        }
        void washWalrus() { send("z"); }
        void idle() { send("z"); }
        void readEnv() { send("z"); }
    }""")
    assert names("walruses") == ["washWalrus", "inDoc", "inCode"]
    assert (names("heron"), names("environment")) == (["inside"], ["readEnv"])
    assert len(names("keeper")) == len(names("zoo")) == 6


def test_a_test_ranks_below_the_same_method_elsewhere(project):
    for file in ("ATest.java", "B.java"):
        Path(file).write_text("class A { void feedOtter() { go(); } }")
    found = code2seq_tf.Index().search("feed", tests=True)
    assert [one.file for one in found] == ["B.java", "ATest.java"]


def test_tests_are_left_out_and_counted_unless_they_are_asked_for(cli, project):
    Path("tests").mkdir()
    Path("tests/test_otter.py").write_text("def test_feed_otter(): go()\ndef wet_otter(): go()\n")
    Path("tests/test_heron.py").write_text("def test_fly(): go()\n")
    Path("zoo.py").write_text("def serve(): give(otter)\n")
    result = cli("search", "feed the otter", "--top=1", "--json")
    assert [row["name"] for row in result.rows] == names("feed the otter") == ["serve"]
    assert "Left out: 2 matching methods in tests (--tests" in result.err
    for asking in ("--tests", "tests"):
        result = cli("search", "feed the otter", asking, "--json")
        assert (result.rows[0]["name"], "Left out" in result.err) == ("test_feed_otter", False)
    only_tests = cli("search", "fly")
    assert (only_tests.out, "no method" in only_tests.err) == ("", False)
    assert "1 matching method in tests" in only_tests.err


@pytest.mark.parametrize("language", SHOPS)
def test_each_language_is_searched(project, language):
    Path(f"shop{languages.LANGUAGES[language].extensions[0]}").write_text(SHOPS[language])
    for phrase in ("secret", "more", "tax"):
        assert list(map(subtokens.split, names(phrase))) == [["sum", "prices"]]


def test_nothing_to_find_is_said(cli, project):
    assert cli("search", "?! 42").code == cli("search", "book", "--top=0").code == 2
    assert cli("search", "walrus")[:2] == (0, "")
    assert "no method has any" in cli("search", "walrus").err
    Path("empty").mkdir()
    assert "found no method" in cli("search", "walrus", "empty").err
    result = cli("search", "flush", "gone", "src")
    assert (result.code, "flush" in result.out, "gone: no such" in result.err) == (1, True, True)
    with pytest.raises(code2seq_tf.Code2SeqError, match="gone: no such"):
        code2seq_tf.Index("gone").search("flush")


def test_a_query_gives_few_warnings_and_index_gives_all(cli, project):
    for number in range(5):
        Path(f"Half{number}.java").write_text("class H { void f() { a = 1 +; } }")
    brief, whole = cli("search", "book").err, cli("index", "--novectors").err
    assert (brief.count("syntax"), "and 2 more" in brief, whole.count("syntax")) == (3, True, 5)
