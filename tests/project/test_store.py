import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from folders import write
from indexing import RACK, SHELF, commit, git

from code2seq_tf.config import Extraction
from code2seq_tf.corpus import workers
from code2seq_tf.extraction.reading import Problem
from code2seq_tf.inference import predictor
from code2seq_tf.project import refreshing, store
from code2seq_tf.project.refreshing import RecordMaker, RefreshLog
from code2seq_tf.project.store import Record
from code2seq_tf.project.walking import Selection
from code2seq_tf.tools.search import catalogue, vectors
from code2seq_tf.tools.search.catalogue import Catalogue

SAMPLE = Path(__file__).parents[1] / "stored/v3/index-1.sqlite"


@pytest.fixture
def counts(cli):
    return lambda *more: tuple(cli("index", "--novectors", "--json", *more).json.values())


def listed(*paths):
    found = Catalogue.of(Selection(paths or ["."]), RefreshLog())
    return [(found[n].file, found[n].name) for n in range(len(found))], found.bags("code")[
        0
    ].tolist()


def files_read():
    refresh_log = RefreshLog()
    Catalogue.of(Selection(["."]), refresh_log)
    return len(refresh_log.read)


def test_only_new_content_is_read(project, counts):
    assert (counts(), counts()) == ((2, 4, 2), (2, 4, 0))
    Path("src/Rack.java").rename("Moved.java")
    assert (counts(), listed()[0][0]) == ((2, 4, 0), ("Moved.java", "storeTool"))
    before = os.stat("Moved.java")
    Path("Moved.java").write_text(RACK.replace("storeTool", "stashTool"))
    os.utime("Moved.java", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (counts(), listed()[0][0]) == ((2, 4, 1), ("Moved.java", "stashTool"))
    Path("Moved.java").unlink()
    assert counts() == (1, 2, 0)


def test_the_project_is_the_work_tree_less_what_git_ignores(project, counts):
    Path(".gitignore").write_text("made/\n")
    Path("made").mkdir()
    Path("made/Made.java").write_text("class Made { void run() {} }")
    Path("Top.java").write_text("class Top { void run() {} }")
    commit(project)
    assert counts("src/Rack.java") == (3, 5, 3)
    git(project, "checkout", "-b", "other")
    Path("Top.java").write_text("class Top { void run() {} void stop() {} }")
    git(project, "commit", "-am", "Add a method")
    assert counts() == (3, 6, 1)
    git(project, "checkout", "-")
    assert counts() == (3, 5, 0)


def test_a_part_of_an_indexed_folder_uses_its_index(project, counts):
    assert (counts(), counts("src")) == ((2, 4, 2), (2, 4, 0))


def test_a_file_that_is_reached_twice_counts_once(project):
    Path("Link.java").symlink_to("src/Rack.java")
    assert len(listed(".", "src", "src/Shelf.java")[0]) == 4


def test_each_model_has_its_own_vectors(cli, project):
    def read(model):
        return cli("index", "--json", "--model", model).json["read"]

    assert [read(one) for one in ("bundled-1", "bundled-1", "bundled-2", "bundled-1")] == [
        2,
        0,
        2,
        0,
    ]


def test_vectors_do_not_outlive_the_code_that_made_them(cli, project, tmp_path, monkeypatch):
    def read():
        refreshing.code_digest.cache_clear()
        refresh_log = RefreshLog()
        list(vectors.blocks(predictor.load("bundled-1"), Selection(["."]), refresh_log))
        return len(refresh_log.read)

    network = "inference/backends/numpy/network.py"
    monkeypatch.setattr(refreshing, "_PACKAGE", write(tmp_path / "package", {network: "a"}))
    assert (read(), read()) == (2, 0)
    write(tmp_path / "package", {network: "b"})
    assert read() == 2
    refreshing.code_digest.cache_clear()


def test_problems_are_kept_and_follow_the_file(cli, project):
    Path("Half.java").write_text("class H {\n void f() { a = 1 +; } }")
    assert "Half.java:2: syntax error" in cli("index", "--novectors").err
    Path("Half.java").rename("Other.java")
    assert "Other.java:2: syntax error" in cli("index", "--novectors").err
    assert "gone: no such file" in cli("index", "gone").err


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_index_gives_the_same_answers_and_heals(project, seed):
    right, path, chance = listed(), store.path_for(project.resolve()), random.Random(seed)
    data = bytearray(path.read_bytes())
    if seed % 8 == 0:
        del data[chance.randrange(len(data)) :]
    for place in chance.sample([n for n, byte in enumerate(data) if byte], 1 + seed % 5):
        data[place] ^= 1 << chance.randrange(8)
    path.write_bytes(data)
    assert listed() == listed() == right
    assert files_read() == 0


def test_an_index_that_cannot_be_written_fails_only_its_own_command(cli, project, monkeypatch):
    monkeypatch.setenv("CODE2SEQ_CACHE", str(project / "src/Rack.java"))
    result = cli("embed", ".")
    assert (len(result.rows), result.err.count("cannot write the index")) == (4, 1)
    assert cli("index", "--novectors").code == 1


def test_a_full_disk_leaves_the_index_whole(cli, project, counts, monkeypatch):
    counts()
    Path("Big.java").write_text("class B {" + "int f() { return size; }\n" * 900 + "}")
    connect = sqlite3.connect

    def without_room(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 1")  # It becomes the present size.
        return database

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", without_room)
        result = cli("index", "--novectors")
    assert (result.code, "disk is full" in result.err, "904" in result.out) == (1, True, True)
    assert counts() == (3, 904, 1)


def test_a_kill_in_a_transaction_loses_only_that(project, counts):
    counts()
    program = """
import os, pathlib, sys
from code2seq_tf.project.store import Record, RecordStore
def rows():
    for n in range(50):
        yield bytes([n]), bytes([n]), Record([], [], {"a": bytes(100_000)})
    os._exit(9)
RecordStore(pathlib.Path(sys.argv[1])).put(rows())
"""
    path = store.path_for(project.resolve())
    assert subprocess.run([sys.executable, "-c", program, path]).returncode == 9
    assert path.stat().st_size > 1e6  # It had begun to write.
    assert (counts(), store.RecordStore(path).get(bytes([0]))) == ((2, 4, 0), None)


def test_several_at_once(project, counts):
    command = [sys.executable, "-m", "code2seq_tf", "index", "--novectors", "--quiet"]
    runs = [subprocess.Popen(command, stderr=subprocess.PIPE) for _ in range(3)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [(b"", 0)] * 3
    assert counts() == (2, 4, 0)


def test_old_records_and_old_indexes_are_dropped(project, monkeypatch):
    def stored():
        with closing(sqlite3.connect(path)) as database:
            return database.execute("SELECT count(*) FROM records").fetchone()[0]

    path = store.path_for(project.resolve())
    for number in range(8):
        Path("src/Shelf.java").write_text(f"{SHELF}// {number}")
        files_read()
    assert stored() == 1 + store.KEPT_CONTENTS
    later = time.time() + (store.KEPT_DAYS + 2) * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    assert (files_read(), stored()) == (0, 2)
    store.RecordStore(store.path_for(None)).close()
    assert not path.exists()


def test_workers_make_the_same_records_and_a_crash_costs_one_file(project, monkeypatch):
    def refreshed(digest, for_workers):
        job, refresh_log = (
            RecordMaker("Test", digest, 1, catalogue._records_of, for_workers),
            RefreshLog(),
        )
        found = Selection(["."]).walk(Extraction(), ["java"])
        return [one.record for one in refreshing.refresh(found, job, refresh_log)], refresh_log

    here, _ = refreshed(b"here", lambda: None)
    assert refreshed(b"there", lambda: catalogue._records_of)[0] == here

    def crashing(timeout, make, share):
        is_rack = any("Rack" in opened.file for opened in share)
        return workers.Failure("worker_crashed", "it ended") if is_rack else make(share)

    with monkeypatch.context() as patch:
        patch.setattr(workers, "isolated", crashing)
        records, refresh_log = refreshed(b"crash", lambda: catalogue._records_of)
    assert (records[1], list(map(str, refresh_log.errors))) == (
        here[1],
        ["src/Rack.java: it ended"],
    )
    assert refreshed(b"crash", lambda: None)[1].read == {"src/Rack.java"}


def test_the_stored_sample_opens(tmp_path):
    with closing(store.RecordStore(shutil.copy(SAMPLE, tmp_path / "sample.sqlite"))) as opened:
        assert opened.get(b"key") == Record(
            [["size", 2, 9, 13]],
            [Problem("", 3, 1, "syntax_error", "é")],
            {"vectors": b"\0\0\x80?\n\0\0\0", "other": b""},
        )
