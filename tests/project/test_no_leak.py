"""A method never learns its name from its callers, what it overrides, or what overrides it.

In each piece of code `§` is the name. Renaming it everywhere must change none of the evidence.
"""

import random

import pytest

from code2seq_tf import Document
from code2seq_tf.config import Extraction
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import MethodReader
from code2seq_tf.project.naming import project
from code2seq_tf.project.naming.profiles import FileProfile

NAMES = "weighCargo", "zonk"
STEPS = "total = scale.read(n); log(total);"

# For each extension: the method's file, an unrelated twin's, and files that know the name.
CASES = {
    "java": [
        "class Box extends Mid { int §(int n) { STEPS return n; } }",
        "class Can { int measure(int n) { STEPS return n; } }",
        "class Base { int §(int n) { STEPS return n; } } class Mid extends Base { }",
        "class Crate extends Box { int §(int n) { STEPS return n; } }",
        "class Tin extends Box { } class Keg extends Tin { int §(int n) { STEPS return n; } }",
        "class MakeRecords { Box b = new Box() { int §(int n) { STEPS return n; } }; }",
        "class Wrapper { int §(int n) { STEPS return box.§(n); } }",
        "class User { int use(int n) { STEPS return box.§(n); } }",
        "class Mapper { int each(int n) { STEPS return map(Box::§); } }",
    ],
    "cs": [
        "partial class Box : Base { int §(int n) { STEPS return n; } }",
        "class Can { int Measure(int n) { STEPS return n; } }",
        "class Base { virtual int §(int n) { STEPS return n; } }",
        "class Crate : Box { override int §(int n) { STEPS return n; } }",
        "partial class Box { int §(long n) { STEPS return n; } }",
        "class Wrapper { int §(int n) { STEPS return box?.§(n); } }",
        "class User { int Use(int n) { STEPS return box.§(n); } }",
    ],
    "py": [
        "class Box(Mid):\n  def §(self, n): STEPS return n",
        "class Can:\n  def measure(self, n): STEPS return n",
        "class Base:\n  def §(self, n): STEPS return n\nclass Mid(Base): pass",
        "class Crate(shop.Box):\n  def §(self, n): STEPS return n",
        "class Wrapper:\n  def §(self, n): STEPS return self.box.§(n)",
        "def §(box, n): STEPS return box.§(n)",
        "def use(box, n): STEPS return box.§(n)",
        "def show(box, n): STEPS return f'{box.§(n)}'",
    ],
    "js": [
        "class Box extends Base { §(n) { STEPS return n; } }",
        "class Can { measure(n) { STEPS return n; } }",
        "class Base { §(n) { STEPS return n; } }",
        "class Crate extends Box { §(n) { STEPS return n; } }",
        "class Wrapper { §(n) { STEPS return this.box.§(n); } }",
        "function use(n) { STEPS return box.§(n); }",
    ],
    "ts": [
        "class Box<T> extends Base<T> { §(n: T): T { STEPS return n; } }",
        "class Can { measure(n: T): T { STEPS return n; } }",
        "abstract class Base<T> { §(n: T): T { STEPS return n; } }",
        "class Crate extends Box<number> { §(n: T): T { STEPS return n; } }",
        "function use(n: T): T { STEPS return box!.§(n); }",
    ],
    "go": [
        "package p\ntype Box struct { Base }\nfunc (b *Box) §(n int) int { STEPS return n }",
        "package p\nfunc (c *Can) measure(n int) int { STEPS return n }",
        "package p\nfunc (b *Base) §(n int) int { STEPS return n }",
        "package p\ntype Keg struct { *Box }\nfunc (k Keg) §(n int) int { STEPS return n }",
        "package q\nfunc (b *Box) §(n int) int { STEPS return n + 1 }",  # for another platform
        "package p\nfunc (w *Wrapper) §(n int) int { STEPS return w.box.§(n) }",
        "package p\nfunc use(n int) int { STEPS return box.§(n) }",
    ],
}


def evidence(extension, texts, name):
    """The offers for the first file's method, and the evidence for those and for both names."""
    reader, files = MethodReader(Extraction(), list(languages.LANGUAGES), None), []
    for number, text in enumerate(texts):
        code = text.replace("§", name).replace("STEPS", STEPS)
        opened = reader.open_document(Document(code, f"src/{number}.{extension}"))
        profile = FileProfile.from_arrays(project._record_of(opened).arrays)
        assert profile.methods, code
        files.append(project.file_of(opened, profile))
    line = files[0].profile.methods[0].line
    reranker = project.ProjectNames(files, None).reranker_for(files[0], line, name)
    names = [*reranker.offers, "weigh|cargo", "zonk"]
    return reranker.offers, reranker.evidence.rows(names, [[0.5, 0.5]] * len(names))


@pytest.mark.parametrize("extension", CASES)
def test_renaming_a_method_in_its_whole_project_changes_no_evidence(extension):
    own, twin, *knowing = CASES[extension]
    generator = random.Random(0)
    mixes = [generator.sample(knowing, generator.randint(2, len(knowing))) for _ in range(5)]
    for others in [*([one] for one in [*knowing, own]), *mixes]:
        first, second = (evidence(extension, [own, twin, *others], name) for name in NAMES)
        assert first == second, others
        assert first[0] == ["measure"], others


@pytest.mark.parametrize("extension", CASES)
def test_an_unrelated_namesake_does_give_the_name(extension):
    own, twin = CASES[extension][:2]
    namesake = twin.replace("measure", "§").replace("Measure", "§")
    assert evidence(extension, [own, namesake], "zonk")[0] == ["zonk"]
