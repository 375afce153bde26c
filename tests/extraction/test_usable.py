"""The rule for the names that a method may be offered. In each case, `f` or `F` is the method."""

import shutil

import pytest

from code2seq_tf.config import Extraction
from code2seq_tf.extraction.languages import LANGUAGES
from code2seq_tf.extraction.placeholders import is_placeholder
from code2seq_tf.extraction.reading import Document, MethodReader, SourceMethod
from code2seq_tf.extraction.usable import UsableNames

READER = MethodReader(Extraction(), list(LANGUAGES), None)


def usable(reading, names, present=("f", "F")):
    found = next(one for one in reading if isinstance(one, SourceMethod) and one.name in present)
    rule = UsableNames(found.opened, found.of_file)
    return [name for name in names.split() if rule.allows(found.extracted.method, name)]


@pytest.mark.parametrize(
    ("extension", "code", "barred", "free"),
    [
        (
            "java",
            "class A { int size; void a(int n) { f(); } void f() { save(); b.open(); } }"
            " class B { void close() { } }",
            "a save wait toString main testSave default",
            "f size open close run",
        ),
        (
            "java",
            "class B { void save() { } private void own() { } }"
            " class A extends B { void f() { g(); } }",
            "save run",
            "own",
        ),
        ("java", "class A extends B { @Override void f() { g(); } }", "g", "toString run"),
        ("java", "class A { @Test void f() { g(); } }", "g", "testSave"),
        (
            "cs",
            "class A { int count; int Size { get; } event E Changed; class Entry { }"
            " void Update(int n) { F(); } void F() { Save(); } }",
            "A Size Changed Entry Update Save Main Dispose TestSave",
            "Count",
        ),
        (
            "py",
            "import json\nclass Box: pass\ndef g(a):\n  total = f(a)\ndef h(a):\n  other = 1\n"
            "def f(a):\n  return sum(a.load())\n",
            "json Box g total sum main test_sum",
            "other load _g",
        ),
        (
            "py",
            "def load(): pass\nclass A:\n  def save(self): self.size = self.rate\n"
            "  def f(self): return sum(load())\n",
            "save size rate __init__ __len__ setUp test_size",
            "load sum _save",
        ),
        (
            "ts",
            "import { read } from 'a'; function g() { const rows = f() }"
            " function f() { return fetch(a.parse()) }",
            "read g rows fetch",
            "parse",
        ),
        (
            "js",
            "class A { size = 1; g() { this.save() } f() { return load() } }",
            "size g save constructor then toJSON",
            "load delete #g",
        ),
        (
            "go",
            'package a\nimport "net/url"\nvar (\n a, b = 1, 2\n)\nconst c = 1\n'
            "type box struct { size int }\nfunc (x box) open() { }\nfunc f() { g() }",
            "url a b c box g len init main TestBox",
            "size open Testify",
        ),
        (
            "go",
            "package a\ntype box struct { size int }\nfunc load() { }\nfunc (x *box) f() { g() }",
            "size String",
            "load init g Size",
        ),
    ],
)
def test_a_name_that_is_taken_or_has_a_role_is_barred(extension, code, barred, free):
    reading = READER.read_document(Document(code, f"a.{extension}"))
    assert usable(reading, f"{barred} {free}") == free.split()


@pytest.mark.parametrize(
    ("present", "free"),
    [("__init__", "__init__"), ("test_a", "test_b"), ("new_method", "")],
)
def test_a_method_keeps_its_role_and_never_its_placeholder(present, free):
    reading = READER.read_document(Document(f"class A:\n  def {present}(self): a()", "a.py"))
    names = "__init__ __len__ test_b new_method"
    assert usable(reading, names, [present]) == free.split()


def test_no_name_is_made_from_an_editors_placeholder():
    code = "class A { void F() { NewMethod(); } void NewMethod() { G(); } }"
    reading = READER.read_document(Document(code, "a.cs"))
    assert usable(reading, "SetNewMethod SetMethod") == ["SetMethod"]


@pytest.mark.parametrize("is_archive", [False, True])
def test_the_scope_of_a_go_function_is_its_package(tmp_path, is_archive):
    files = {
        "a.go": 'package a\nimport "fmt"\nfunc parse() { }\nfunc (b *box) open() { }',
        "b.go": "package a\nfunc f() { g() }\nfunc (b box) F() { g() }",
        "c_test.go": "package a_test\nfunc check() { }",
        "d/d.go": "package a\nfunc read() { }",
    }
    path = tmp_path / "a"
    (path / "d").mkdir(parents=True)
    for name, code in files.items():
        (path / name).write_text(code)
    given = shutil.make_archive(path, "zip", path) if is_archive else path / "b.go"
    names = "fmt parse open check read"
    assert usable(READER.read_paths([given]), names, ["f"]) == ["open", "check", "read"]
    assert usable(READER.read_paths([given]), names, ["F"]) == ["fmt", "parse", "check", "read"]


def test_the_other_parts_of_a_partial_class_count_as_they_are_now(tmp_path):
    (tmp_path / "A.cs").write_text("partial class A { void F() { G(); } }")
    for taken, free in (("Load", "Reset"), ("Reset", "Load")):
        (tmp_path / "B.cs").write_text(f"partial class A {{ void {taken}() {{ }} }}")
        assert usable(READER.read_paths([tmp_path / "A.cs"]), "Load Reset") == [free]


def test_the_editors_placeholders_are_known_with_their_numbers():
    names = """newFunction newFunction_1 newFunction1 newMethod newMethod_2 new_func new_func1
    new_method _new_method NewMethod NewMethod1 NewMethodAsync extracted extracted2""".split()
    assert [name for name in names if not is_placeholder(name)] == []
    assert not any(map(is_placeholder, ["newMethodCall", "extract", "newFunctor"]))
