"""A dataset is built again by a release that reads its sources differently, and only then."""

import shutil

import pytest
from folders import method, write

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import cache, reader_digest, tasks, workers


@pytest.mark.parametrize(
    ("file", "added", "changed"),
    [
        ("extraction/treesitter.py", "X = 1", {None, "java", "typescript"}),
        ("corpus/pairs.py", "X = 1", {None, "java", "typescript"}),
        ("extraction/languages/javascript.py", "X = 1", {None, "typescript"}),
        ("extraction/treesitter.py", "# A comment.\n", set()),
        ("corpus/download.py", "X = 1", set()),
    ],
)
def test_the_digest_follows_the_code_that_reads(tmp_path, monkeypatch, file, added, changed):
    before = {only: reader_digest.current(only) for only in (None, "java", "typescript")}
    for part in ("extraction", "corpus", "support"):
        unwanted = shutil.ignore_patterns("__pycache__")
        shutil.copytree(reader_digest._PACKAGE / part, tmp_path / part, ignore=unwanted)
    code = (tmp_path / file).read_text("utf-8").replace('"""', '"""Reworded. ', 1) + added
    write(tmp_path, {file: code.replace("\n", "\r\n")})
    monkeypatch.setattr(reader_digest, "_PACKAGE", tmp_path)
    after = {only: reader_digest.current.__wrapped__(only) for only in before}
    assert {only for only in before if before[only] != after[only]} == changed


def test_an_unfinished_run_keeps_the_examples_of_its_own_release(tmp_path, monkeypatch):
    monkeypatch.setenv("CODE2SEQ_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(workers, "isolated", lambda _, function, *arguments: function(*arguments))
    source = write(tmp_path / "s", {"A.java": method("a"), "B.java": method("b")})

    def prepare(resumed=None):
        return cache.prepare(source, Extraction(), Corpus(), cache.Access(), resumed=resumed)

    with monkeypatch.context() as patch:
        process = tasks.process
        patch.setattr(tasks, "process", lambda items, **settings: process(items[:1], **settings))
        patch.setattr(reader_digest, "current", lambda _: "of an earlier release")
        old = prepare()
    assert prepare(old.digest) == old
    new = prepare()
    assert (old.size("training"), new.size("training")) == (1, 2)
    assert [example.name for example in prepare(old.digest).examples("training")] == ["a"]
    write(source, {"C.java": method("c")})
    assert prepare(new.digest).summary["files"] == 3  # The sources changed, not the release.
    assert len(list(new.path.parent.iterdir())) == 2
