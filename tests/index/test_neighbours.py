from pathlib import Path

import pytest
from indexing import SHELF

from code2seq_tf.extraction import examples, languages
from code2seq_tf.index.catalogue import Catalogue
from code2seq_tf.index.neighbours import Neighbours
from code2seq_tf.index.outcome import Outcome
from code2seq_tf.index.walking import Selection


def near(code, file, top=8):
    method, *_ = examples.parse(code, "java", "tree-sitter").methods
    neighbours = Neighbours(Catalogue.of(Selection(["."]), Outcome()))
    found = neighbours.of(method, languages.load("java"), file, top)
    return [(entry.name, likeness) for entry, likeness in found]


def test_the_nearest_are_in_other_files_and_in_the_same_language(project):
    Path("shelf.py").write_text("def add_book(book):\n    books.add(book)\n    changed = True\n")
    code = SHELF.splitlines()[2]
    assert near(code, "New.java", top=1) == [("addBook", pytest.approx(1))]
    found = near(code, str(project / "src/Shelf.java"))
    assert [name for name, _ in found] == ["storeTool", "flush"]
    assert 1 > found[0][1] > found[1][1] > 0


def test_no_methods_own_name_plays_a_part(project):
    code = "int {0}(int n) {{ return n + {0}(books.size()); }}"
    assert near(code.format("storeTool"), "A.java") == near(code.format("zebra"), "A.java")
    before = near(code.format("count"), "A.java")
    Path("src/Shelf.java").write_text(SHELF.replace("countBooks", "n"))
    assert [one[1] for one in near(code.format("count"), "A.java")] == [one[1] for one in before]


def test_an_empty_project_has_no_neighbours(project, monkeypatch):
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    assert near("void f() { g(); }", "A.java") == []
