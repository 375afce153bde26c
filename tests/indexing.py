"""Small projects for the tests of the index."""

import subprocess

import pytest

SHELF = """class Shelf {
    int countBooks() { return books.size(); }
    void addBook(Book book) { books.add(book); changed = true; }
}
"""
RACK = """class Rack {
    void storeTool(Tool tool) { tools.add(tool); changed = true; }
    void flush() throws IOException { stream.flush(); }
}
"""


def git(folder, *arguments):
    who = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    subprocess.run(["git", "-C", folder, *who, *arguments], check=True, capture_output=True)


def commit(folder):
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "Add files")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The working folder, with two classes and a cache of its own."""
    monkeypatch.setenv("CODE2SEQ_CACHE", str(tmp_path / "cache"))
    folder = tmp_path / "project"
    (folder / "src").mkdir(parents=True)
    (folder / "src/Shelf.java").write_text(SHELF)
    (folder / "src/Rack.java").write_text(RACK)
    monkeypatch.chdir(folder)
    return folder
