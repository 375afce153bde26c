"""Output appears whole, and never takes the place of somebody else's."""

import os
import stat
import zipfile
from pathlib import Path

import pytest

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.support import outputs, storage


def test_two_writers_each_put_their_own_whole_file_in_place(tmp_path):
    out = tmp_path / "out.txt"
    with storage.staged(out) as slow:
        slow.write_text("half")
        storage.write_text(out, "quick")
        assert out.read_text() == "quick"
        slow.write_text(slow.read_text() + " and half")
    assert out.read_text() == "half and half"
    assert os.listdir(tmp_path) == ["out.txt"]


def test_a_failure_leaves_the_old_file(tmp_path):
    out = tmp_path / ("n" * 255)
    out.write_text("old")
    with pytest.raises(KeyError), storage.staged(out) as temporary:
        temporary.write_text("new")
        raise KeyError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_links_permissions_and_pipes_are_kept(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("real")
    storage.write_text(link, "first")
    real.chmod(0o600)
    storage.write_text(link, "second")
    assert link.is_symlink() and real.read_text() == "second"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        storage.write_text(pipe, "through")
        assert pipe.is_fifo() and reader.read() == "through"


def test_what_a_killed_writer_left_long_ago_is_removed(tmp_path):
    old, recent = (tmp_path / f".out.{digit * 16}.tmp" for digit in "01")
    old.touch()
    recent.touch()
    os.utime(old, (0, 0))
    storage.write_text(tmp_path / "out", "")
    assert sorted(tmp_path.iterdir()) == [recent, tmp_path / "out"]


def test_two_exports_take_two_versions(tmp_path, monkeypatch):
    with storage.staged_version(tmp_path) as slow:
        (slow.path / "by").write_text("slow")
        with storage.staged_version(tmp_path) as quick:
            (quick.path / "by").write_text("quick")
        # The slow writer first sees the folder as it was before the quick one finished.
        listings = iter([[], ["1"]])
        monkeypatch.setattr(os, "listdir", lambda _: next(listings))
    assert (quick.path, slow.path) == (tmp_path / "1", tmp_path / "2")
    assert [(version.path / "by").read_text() for version in (quick, slow)] == ["quick", "slow"]


def test_a_folder_is_not_a_file_to_write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for attempt in (lambda p: storage.write_text(p, ""), lambda p: outputs.check(p, outputs.PAGE)):
        with pytest.raises(Code2SeqError, match=r"^\.: cannot write: .*(folder|directory)"):
            attempt(Path())


def test_only_a_file_of_the_same_kind_may_be_replaced(tmp_path):
    with zipfile.ZipFile(tmp_path / "vectors", "w") as archive:
        archive.writestr("file.npy", "")
    with zipfile.ZipFile(tmp_path / "jar", "w") as archive:
        archive.writestr("A.java", "")
    for name, content in {
        "rows": '{"file": "A.java", "vector": [1]}\n',
        "page": "<!doctype html>\n<head><title>code2seq: A</title>",
        "site": "<!doctype html>\n<head><title>My site</title>",
        "predictions": '{"reference": [], "prediction": []}\n',
        "source": "class A {}",
        "empty": "",
    }.items():
        (tmp_path / name).write_text(content)
    for kind, own in (
        (outputs.VECTORS, {"vectors", "rows"}),
        (outputs.PAGE, {"page"}),
        (outputs.PREDICTIONS, {"predictions"}),
    ):
        outputs.check(tmp_path / "new" / "file", kind)
        for file in tmp_path.iterdir():
            if file.name in own | {"empty"}:
                outputs.check(file, kind)
            else:
                with pytest.raises(Code2SeqError, match=f"{file.name}: .* not replaced"):
                    outputs.check(file, kind)
