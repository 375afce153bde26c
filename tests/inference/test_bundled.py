import json
import re
from types import SimpleNamespace

import pytest
from folders import write

import code2seq_tf
from code2seq_tf.inference import exports
from code2seq_tf.inference.ranking import Ranked

# Each has one function with a doc comment, and then one without.
FILES = {
    "Box.java": """class Box {
        /** Returns the width of this box. */
        int getWidth() { return width; }
        int f() { return height; }
    }""",
    "Box.cs": """class Box {
        /// <summary>Gets the width of this box.</summary>
        int GetWidth() { return width; }
        int F() { return height; }
    }""",
    "box.py": '''class Box:
    def get_width(self):
        """Return the width of this box."""
        return self.width
    def f(self):
        return self.height
''',
    "box.js": """class Box {
        /** Returns the width of this box. */
        getWidth() { return this.width; }
        f() { return this.height; }
    }""",
    "box.ts": """class Box {
        /** Returns the width of this box. */
        getWidth(): number { return this.width; }
        f(): number { return this.height; }
    }""",
    "box.go": """package box
// Width returns the width of this box.
func (b *Box) Width() int { return b.width }
func (b *Box) F() int { return b.height }
""",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "src").mkdir()
    for name, code in FILES.items():
        (tmp_path / "src" / name).write_text(code)
    return tmp_path / "src"


def best(rows):
    return {row["file"].rpartition("/")[2]: row["predictions"][0]["text"] for row in rows}


@pytest.mark.journey
def test_one_command_names_every_function_in_six_languages(cli, folder):
    rows = cli("predict", folder, "--json").rows
    assert len(rows) == 12
    assert best(rows[1::2]) == {
        "Box.java": "getHeight",
        "Box.cs": "GetHeight",
        "box.py": "get_height",
        "box.js": "getHeight",
        "box.ts": "getHeight",
        "box.go": "Height",
    }


@pytest.mark.journey
def test_undocumented_functions_get_sentences_like_their_siblings(cli, folder):
    (folder / "Box.java").write_text(FILES["Box.java"].replace(" f(", " getHeight("))
    flags = ("predict", folder, "--target", "doc", "--undocumented", "--unsure")
    sentences = best(rows := cli(*flags, "--json").rows)
    assert len(rows) == len(sentences) == 6
    assert sentences["Box.java"] == "Returns the height of this box."
    assert sentences["box.go"].startswith("F returns")
    assert not re.search(r" 0\.0%", cli(*flags).out)


def test_an_unsure_sentence_is_marked_wherever_it_is_printed(cli, tmp_path):
    file = tmp_path / "Box.java"
    methods = "getHeight() { return height; } void flush() { sk.write(pending); }"
    file.write_text(FILES["Box.java"].replace("f() { return height; }", methods))
    _, height, flush = code2seq_tf.load(target="doc").predict(paths=file)
    sure, unsure = height.predictions[0], flush.predictions[0]
    assert (sure.is_unsure, unsure.is_unsure) == (False, True)
    for command in (["predict", "--unsure"], ["explain"]):
        text = cli(*command, file, "--target", "doc").out
        assert f"  {sure.text}" in text and f"  [unsure] {unsure.text}" in text
        rows = cli(*command, file, "--target", "doc", "--json").rows
        assert [row["predictions"][0]["is_unsure"] for row in rows[1:]] == [False, True]
        assert "unsure" not in cli(*command, file, "--json").out.replace(str(file), "")
    for flags in ([], ["--json", "--quiet"]):
        result = cli("predict", file, "--target", "doc", "--undocumented", *flags)
        assert "getHeight" in result.out and "flush" not in result.out
        assert "left out 1 of 2 methods" in result.err.splitlines()[-1]


def test_a_sentence_without_spaces_shows_the_mean_of_its_words():
    model = code2seq_tf.load(target="doc")
    (method,) = model.read("int f() { return size; }")
    beams = [Ranked(list(words), 0.5**4) for words in ("数を返", ["get", "the", "size"])]
    unspaced, spaced = model._suggestions(beams, SimpleNamespace(method=method), None)
    assert " " not in unspaced.text and unspaced.confidence == spaced.confidence == 0.5


@pytest.mark.parametrize("ending", ["", "/n.release", "/n.release.index", "/n.release.data-0-of-1"])
def test_a_checkpoint_of_the_original_is_sent_to_its_command(cli, tmp_path, ending):
    write(tmp_path, {f"n.release.{end}": "" for end in ("dict", "index", "data-0-of-1")})
    result = cli("predict", "--model", f"{tmp_path}{ending}", "A.java")
    assert (result.code, f"import_model {tmp_path}/n.release --out" in result.err) == (1, True)


def test_only_what_a_reader_would_miss_needs_a_doc(tmp_path):
    files = {
        "shapes.ts": """interface Api { /** The area. */ area(): number; bare(): number }
            export const square: Api = { area() { return 1 } }
            class Disc implements Api { area() { return 2 } bare() { return 3 } }
            export const tools = { open: () => 1 }
            register({ ready: () => 1 })
            function find(tree) { const big = n => n > 1; return tree.find({ match: n => n }) }""",
        "Disc.java": """interface Api { /** The area. */ int area(); }
            class Disc implements Api { public int area() { return 1; } @Test void t() { a(); } }
            class Plot { int area() { return 2; } }""",
        "disc.go": "package a\ntype Api interface {\n\t// Area is it.\n\tArea() int\n}\n"
        "func (d Disc) Area() int { return 1 }\nfunc Area() int { return 2 }\n",
        "disc.py": 'class A:\n def f(self):\n  "It."\nclass B(A):\n def f(self): return 1\n'
        "def outer():\n def inner(): return 1\n",
        "disc_test.go": "package a\nfunc TestArea(t *testing.T) { t.Fail() }\n",
        "tests/helpers.py": "def make(): return 1",
    }
    read = code2seq_tf.load(target="doc").read(paths=write(tmp_path / "test", files))
    assert [(one.name, one.range.line) for one in read if one.needs_doc] == [
        ("area", 3), ("Area", 7), ("outer", 6), ("bare", 3), ("open", 4), ("find", 6)
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("A.java", "class A { @Override int f() { return 1; } int own() { return 2; } }"),
        ("A.java", "class A { Object own() { return new B() { int f() { return 1; } }; } }"),
        ("A.cs", "class A { override int F() { return 1; } void I.G() {} void own() {} }"),
        ("a.ts", "class A extends B { override f() { return 1; } own() { return 2; } }"),
        ("a.py", "class A(B):\n @override\n def f(self): return 1\n def own(self): return 2"),
    ],
)
def test_an_override_is_not_undocumented(cli, tmp_path, name, source):
    (tmp_path / name).write_text(source)
    flags = ("predict", tmp_path / name, "--json")
    assert len(cli(*flags).rows) > 1
    assert [row["name"] for row in cli(*flags, "--undocumented").rows] == ["own"]


def test_files_in_other_languages_are_counted_in_one_line(cli, folder):
    for name in ("a.rs", "b.rs", "c.cpp", "notes.txt"):
        (folder / name).write_text("fn f() {}")
    (line,) = cli("predict", folder).err.splitlines()
    assert "other languages (2 Rust, 1 C++)" in line
    (line,) = cli("predict", folder, "--model", "bundled-1").err.splitlines()
    assert "1 python" in line and "the model reads java" in line
    for name in ("a.rs", "notes.txt"):
        result = cli("predict", folder / name)
        assert result.code == 1 and "java, csharp, python, javascript, typescript, go" in result.err


def test_a_model_of_another_target_is_refused(cli, folder):
    result = cli("predict", folder, "--model", "bundled-1", "--target", "doc")
    assert result.code == 2 and "this model's target is name, not doc" in result.err
    assert code2seq_tf.load("bundled", target="doc").path == exports.locate("bundled-doc")


@pytest.mark.slow
def test_the_bundled_doc_model_can_be_fine_tuned(cli, folder, tmp_path):
    flags = ("--target", "doc", "--init_from", "bundled", "--max_steps", 1, "--json")
    result = cli("train", "--data", folder, "--out", tmp_path / "mine", *flags)
    assert "Before fine-tuning: validation BLEU" in result.err
    assert code2seq_tf.load(json.loads(result.out)["model"], target="doc").predict(
        FILES["Box.java"]
    )


def test_the_bundled_models_are_small():
    files = exports.BUNDLED.parent.rglob("*")
    assert sum(file.stat().st_size for file in files if file.is_file()) < 40e6
