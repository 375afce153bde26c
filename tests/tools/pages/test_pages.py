"""Explanations, their wording, and what the demo answers. test_browser.py has the pages."""

import re
import zipfile

import numpy as np
import pytest
from folders import write
from page_inputs import INVOICE, LEDGER, NAMELESS, TWIN, changed_model

import code2seq_tf
from code2seq_tf import config
from code2seq_tf.extraction import languages
from code2seq_tf.tools.pages import explain, pasted, wording
from code2seq_tf.tools.serving import routes
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models

BOX = """class Box extends URLShape {
  private long height, width;
  /** Returns the tallest side of this box. */
  long f(int scale, String unit) {
    // Convert first.
    long converted = convert(height, unit, "in metres") * scale + offset(unit, scale, margin);
    if (converted > limit) { report(converted, limit, unit); }
    return converted;
  }
  long maxWidth(int scale, String unit) {
    long converted = convert(width, unit, "in metres") * scale + offset(unit, scale, margin);
    return converted;
  }
  void drawHTML() { long side = f(1, "m"); }
}
"""


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled-1")


@pytest.fixture(scope="module")
def ask(model):
    client = create_app(Models(model), with_demo=True).test_client()
    return lambda source: client.post("/explain", json={"source": source, "language": "detect"})


def test_an_explanation_points_into_the_source(model):
    (one,) = model.explain("class Zoö { /* é */ int f() { /* 合 */ return walrus; } }")
    assert [(word.word, word.is_copied) for word in one.words][1:] == [("walrus", True)]
    assert [one.source[start:end] for start, end in one.hidden] == ["f"]
    for path in (path for word in one.words for path in word.paths + word.more_paths):
        nodes = [one.tree[number] for number in path.nodes]
        assert all(one.source[node.start : node.end] == node.text for node in (nodes[0], nodes[-1]))
        if path.kind == "path":
            assert [node.label for node in nodes] == re.sub(r"\d", "", path.path).split("|")


def test_the_ends_share_out_all_that_is_copied(model):
    lines = [model.blueprint.line(one.example) for one in model.read(BOX + INVOICE[13:])]
    sequences = ["get|converted", "width", "draw|side", "get|total|price"]
    followed = model.backend.encode(lines).follow(sequences)
    for own, shares in zip(
        followed, model.backend.encode(lines).copied_from(sequences), strict=True
    ):
        copied = (own.copied * own.word_probabilities)[: len(shares)]
        assert copied.max() > 0
        np.testing.assert_allclose(shares.sum((1, 2)), copied, atol=1e-5)


@pytest.mark.parametrize("name", ["bundled-1", None])
def test_a_copied_word_is_in_each_of_its_origins(name):
    explained = code2seq_tf.load(name).explain(BOX + INVOICE[13:] + LEDGER)
    copied = [(one, word) for one in explained for word in one.words if word.is_copied]
    assert len(copied) > 10
    for one, word in copied:
        assert 0 < sum(origin.share for origin in word.origins) <= word.copied + 1e-5
        assert sum(path.kind == "path" for path in word.paths + word.more_paths) >= 2
        for origin in word.origins:
            assert word.word in wording.plain(wording.origin(one, origin)).lower()


def test_each_kind_of_surroundings_is_said_in_the_files_own_spelling(tmp_path):
    one = code2seq_tf.load(changed_model(tmp_path, surroundings=True)).explain(BOX)[0]
    assert {fact.kind for fact in one.surroundings} == {*config.KINDS, "class"} - {"sentence"}
    said = [wording.plain(wording.fact(one, number)) for number in range(len(one.surroundings))]
    assert {
        "the class's name, `Box` on line 1",
        "the class's supertype `URLShape` on line 1",
        "the field `height`, which it reads on line 6 (of type `long`)",
        "its caller `drawHTML` on line 14, which uses it with `side`",
        "the most similar method, `maxWidth` on line 10",
        "`maxHeight`, which is the name of the similar method `maxWidth` on line 10, adapted to "
        "this body",
        "`tallest side` in its doc comment on line 3",
        "its parameter `int` `scale` on line 4",
        "a return statement with `converted` on line 8",
    } <= set(said)
    assert not re.search(r"METHOD_NAME|Rank|[|@{]", " ".join(said))


def marked(one, kind):
    """The line and the text of each passage of the surroundings of a kind."""
    passages = [place for fact in one.surroundings if fact.kind == kind for place in fact.passages]
    return [(place.line, (place.text or one.source)[place.start : place.end]) for place in passages]


@pytest.mark.parametrize(
    ("language", "source", "expected"),
    [
        (
            "java",
            BOX,
            {
                "doc": [(3, "Returns"), (3, "tallest side"), (3, "box")],
                "comment": [(5, "Convert"), (5, "first")],
                "field": [(2, "long")],
                "caller": [(14, "drawHTML"), (14, "side")],
            },
        ),
        (
            "java",
            "class Ä { Object o = new Größe() {\n  /** Copies the größte\n   * {@link Side}. */\n"
            "  int f() { return 1; } }; }",
            {"supertype": [(1, "Größe")], "doc": [(2, "Copies"), (2, "größte"), (3, "Side")]},
        ),
        (
            "python",
            'class A(Base):\n    def f(self):\n        """Open the door."""\n        return door\n'
            "    def enter(self):\n        self.f()\n",
            {"doc": [(3, "Open"), (3, "door")], "caller": [(5, "enter"), (6, "f")]},
        ),
        (
            "go",
            "package a\ntype Box struct {\n\tside int\n}\n// Side is\n// the long edge.\n"
            "func (b Box) Side() int { return b.side }\n",
            {"doc": [(6, "long edge")], "field": [(3, "int")]},
        ),
        (
            "csharp",
            "class A {\n/// <summary>Counts the rows.</summary>\nint F() => n;\nint G() => 1; }",
            {"doc": [(2, "Counts"), (2, "rows")], "sibling": [(4, "G")]},
        ),
    ],
)
def test_each_surrounding_is_found_in_the_file(language, source, expected):
    one = code2seq_tf.load().explain(source, language=language)[0]
    assert {kind: marked(one, kind) for kind in expected} == expected


def test_a_sentence_is_found_in_the_siblings_comment():
    source = "class A {\n/** Gets the old size. */\nint a() { return x; }\nint b() { return y; } }"
    assert marked(code2seq_tf.load(target="doc").explain(source)[1], "sentence") == [
        (2, "Gets the old size")
    ]


def test_two_ends_with_the_same_words_are_two_leaves():
    (one,) = code2seq_tf.load().explain(INVOICE.replace("List<Order> orders", "Field field"))
    said = [wording.plain(wording.fact(one, number)) for number in range(len(one.surroundings))]
    assert "its parameter `Field` `field` on line 4" in said


def test_files_of_one_name_get_the_folders_that_tell_them_apart():
    files = ["p/a/user.go", "p/b/x/user.go", "p/c/x/user.go", "user.go", "q.zip!main.go"]
    names = explain.short_names(files + files)
    assert list(names.values()) == ["a/user.go", "b/x/user.go", "c/x/user.go", "user.go", "main.go"]


def test_a_parser_without_offsets_still_gives_a_page(tmp_path):
    (one,) = code2seq_tf.load(changed_model(tmp_path, parser="javalang")).explain(INVOICE)
    view = explain.view(one)
    assert (view["firstLine"], len(view["lines"])) == (4, 40)
    assert ("run", "unseen") in [piece[:2] for piece in view["lines"][0]["pieces"]]


def test_explain_prints_origins_and_paths(cli, tmp_path):
    (tmp_path / "Zoo.java").write_text("class Zoo { int f() { return walrus; } }")
    printed = cli("explain", tmp_path / "Zoo.java", "--model=bundled-1").out
    assert re.search(r"likely, copied from `walrus` on line 1\n.*Return\|Name0  walrus", printed)


def test_explain_credits_a_twin_and_prints_its_code(cli, tmp_path):
    write(
        tmp_path,
        {"A.java": TWIN.replace("total = 0;", "total = 0; // \x1b[2J"), "B.java": NAMELESS},
    )
    printed = cli("explain", tmp_path / "B.java").out
    assert "2 | int zorblaxQuuxify(" in printed
    assert "3 |   int total = 0; // \\x1b[2J" in printed
    assert "  zorblax  from the twin's name" in printed
    assert "generated" not in printed


@pytest.mark.parametrize("is_archive", [False, True])
def test_an_explanation_has_the_twins_code(cli, tmp_path, is_archive):
    files = {"a/A.java": TWIN, "b/B.java": NAMELESS}
    write(tmp_path / "project", files)
    with zipfile.ZipFile(tmp_path / "project.zip", "w") as archive:
        for name, source in files.items():
            archive.writestr(name, source)
    _, row = cli("explain", tmp_path / ("project.zip" if is_archive else "project"), "--json").rows
    assert [word["from_twin"] for word in row["words"]] == ["kept", "kept"]
    source = "\n".join(line[2:] for line in TWIN.split("\n")[1:-2])
    assert row["twin_code"] == {"first_line": 2, "source": source}


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_the_language_of_each_sample_is_found(language):
    assert (
        pasted.language_of(languages.load(language).sample, list(languages.LANGUAGES)) == language
    )


@pytest.mark.parametrize(
    ("source", "question"),
    [
        ("def f(x):\n    return x + 1\n", "looks like Python"),
        ("def f(xs):\n    total = 0\n    total += ", "looks like Python"),
        ("public int Count() => items.Count;", "looks like C#"),
        ("Dear all, the meeting (on Monday) is off. Sorry!", "does not look like a method"),
        ("<html><script>function f() { go(); }</script></html>", "does not look like a method"),
    ],
)
def test_the_demo_asks_about_text_that_is_not_java(ask, source, question):
    answer = ask(source).json
    assert (question in answer["question"], answer["error"]) == (True, None)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("int f() {\n  total += \n\n", "The code ends early, at line 2: the { on line 1 is not"),
        ('int f() {\n  g("})", // )\n', "The code ends early, at line 2: the ( on line 2 is not"),
        (
            "int f() {\n  int a = b\n  c.d();\n}",
            "Syntax error at line 2, column 12: a ; is missing",
        ),
        ("int f() {\n  g(1;\n  return 2;\n}", "Syntax error at line 2"),
        ("int f() {\n  g();\n  total += \n}", "Syntax error at line 3"),
    ],
)
def test_the_demo_blames_the_right_line(ask, source, message):
    assert ask(source).json["error"]["message"].startswith(message)


def test_the_limit_counts_the_code_and_not_its_json(ask):
    method = "int f() { return size; }"
    source = method + "\t\n" * ((routes.MAX_SOURCE_BYTES - len(method)) // 2)
    assert len(ask(source).json["methods"]) == 1
    assert ask(source + " ").status_code == 413


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"json": {"source": "x" * routes.MAX_REQUEST_BYTES}}, 413),
        ({"json": {"source": 3}}, 400),
        ({"json": {"source": "", "language": ["java"]}}, 400),
        ({"data": "source=x"}, 415),
        ({"json": {"source": ""}, "headers": {"Host": "other.example"}}, 400),
    ],
)
def test_the_demo_refuses_a_bad_request(model, request_, status):
    reply = create_app(Models(model), with_demo=True).test_client().post("/explain", **request_)
    assert (reply.status_code, bool(reply.json["message"])) == (status, True)


@pytest.fixture(scope="module")
def ask_any():
    client = create_app(Models(code2seq_tf.load()), with_demo=True).test_client()

    def ask(source, language="detect"):
        return client.post("/explain", json={"source": source, "language": language}).json

    return ask


@pytest.mark.parametrize(
    ("source", "title"),
    [
        ("class A { A() {} }", "Java"),
        ("class Point {\n  Point(int x) {\n    this.x = x;\n  }\n}", "Java"),
        ("public class Point {\n  public Point(string name) { Name = name; }\n}", "C#"),
        ("public interface Shape { int area(); }", "Java"),
        ("package a\ntype Point struct { x int }", "Go"),
        ("class Point:\n    x = 0\n", "Python"),
    ],
)
def test_a_type_without_methods_has_its_language_and_no_error(ask_any, source, title):
    answer = ask_any(source)
    assert (answer["language"], answer["methods"], answer["error"]) == (title, [], None)


WHOLE = {
    "Java": "class A {\n  int size() { return n; }\n  void add(Item a) {\n    put(a, 1);\n  }\n}",
    "C#": "class A {\n  int Size() { return n; }\n  void Add(Item a) {\n    Put(a, 1);\n  }\n}",
    "Python": "def size():\n  return n\ndef add(a):\n  if a:\n    put(a, 1)\n",
    "JavaScript": "function add(a) {\n  if (a) {\n    put(a, 1)\n  }\n}",
    "TypeScript": "function add(a: Item) {\n  if (a) {\n    put(a, 1)\n  }\n}",
    "Go": "func add(a Item) {\n  if a.ok {\n    put(a, 1)\n  }\n}",
}


@pytest.mark.parametrize("title", WHOLE)
def test_code_that_ends_early_has_its_language_and_one_message(ask_any, title):
    answer = ask_any(WHOLE[title].partition(" 1)")[0])
    assert (answer["language"], answer["notes"]) == (title, [])
    assert answer["error"]["message"].startswith("The code ends early")
    assert not any(method["errorLine"] for method in answer["methods"])


@pytest.mark.parametrize("title", WHOLE)
@pytest.mark.parametrize("space", ["\xa0", "\u2003", " \u200b"])
def test_the_spaces_of_a_web_page_change_nothing(ask_any, title, space):
    plain = ask_any(WHOLE[title])
    assert (plain["language"], plain["error"]) == (title, None)
    assert ask_any(WHOLE[title].replace(" ", space)) == plain


def test_an_error_in_a_chosen_language_names_the_likelier_one(ask_any):
    answer = ask_any(WHOLE["Python"], "java")
    assert (answer["language"], answer["looksLike"]) == ("Java", "Python")
    assert ask_any(WHOLE["Java"].replace("return n;", "return n +;"), "java")["looksLike"] is None


@pytest.mark.parametrize("title", WHOLE)
def test_code_in_any_wrong_language_is_told_its_own(ask_any, title):
    for language in languages.LANGUAGES:
        if pasted.title(language) != title and not pasted.holds_code(WHOLE[title], language):
            answer = ask_any(WHOLE[title], language)
            if (title, language) != ("TypeScript", "javascript"):  # which reads it as a dialect
                assert (answer["looksLike"], bool(answer["error"])) == (title, True), language


def test_prose_in_a_chosen_language_is_an_error(ask_any):
    answer = ask_any("Please review the code below", "go")
    assert (answer["isCode"], answer["error"]["line"]) == (False, 1)


@pytest.mark.parametrize("language", ["detect", "python"])
@pytest.mark.parametrize(
    "source", ["def f(x):", "def f(x):\n    if x:  # then\n", "class A:\n    def f(self):\n"]
)
def test_python_that_ends_after_a_colon_ends_early(ask_any, source, language):
    line = source.rstrip().count("\n") + 1
    assert ask_any(source, language)["error"]["message"] == f"The code ends early, at line {line}"


def test_java_that_lacks_any_one_semicolon_is_java_with_that_line():
    model, lines = code2seq_tf.load("bundled-1"), INVOICE.split("\n")
    for number, line in enumerate(lines):
        if line.endswith(";"):
            source = "\n".join([*lines[:number], line[:-1], *lines[number + 1 :]])
            assert pasted.language_of(source, list(languages.LANGUAGES)) == "java"
            read = list(model.read(source))
            fault = pasted.first_fault(source, "java", model.blueprint.extraction, read)
            assert fault[:2] == (number + 1, len(line))


@pytest.mark.parametrize(
    ("source", "title"),
    [
        ("public function getName() { return $this->name; }", "PHP"),  # valid Java
        ("function add($a, $b) {\n  return $a + $b;\n}", "PHP"),  # valid JavaScript
        ('void hi() {\n  std::cout << "Hi" << std::endl;\n}', "C or C++"),  # valid Java
        ("int size() const { return n; }", "C or C++"),
        ("void push(Node* n) {\n  n->next = head;\n  head = n;\n}", "C or C++"),  # valid C#
        ("func add(a: Int, b: Int) -> Int {\n  return a + b\n}", "Swift"),
        ("def add(a, b)\n  a + b\nend", "Ruby"),
    ],
)
def test_a_language_that_is_not_read_is_named(ask_any, source, title):
    assert f"looks like {title}, but the model reads only" in ask_any(source)["question"]
