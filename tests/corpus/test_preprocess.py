import os
import random
import shutil
import tarfile
import time
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from corpora import java_class, write_projects
from folders import method, report, stored, write

from code2seq_tf.corpus import building, spool, tasks, writer
from code2seq_tf.corpus.dataset import SPLITS, Dataset

process = tasks.process


def test_projects_are_split_whole_and_examples_lead_back(dataset):
    data = Dataset.open(dataset)
    assert (data.summary["split_by"], data.summary["files"]) == ("project", 30)
    homes = [{Path(e.file).parent for e in data.examples(split)} for split in SPLITS]
    assert [len(home) for home in homes] == [8, 1, 1]
    assert len(set.union(*homes)) == 10
    for example in data.examples("test"):
        assert example.name in Path(example.file).read_text().splitlines()[example.line - 1]
    files = [example.file for example in data.examples("training")]
    assert len(set(files[:20])) > 8  # shuffled


def test_one_project_is_split_by_file_and_its_test_folder_is_not_a_split(cli, tmp_path):
    files = {
        f"{part}/C{n}.java": java_class("C", random.Random(f"{part}{n}"))
        for part in ("src", "test")
        for n in range(5)
    }
    result = cli("preprocess", write(tmp_path / "p", files), "--out", tmp_path / "out", "--json")
    assert result.json["examples"] == {"training": 96, "validation": 12, "test": 12}
    assert "by file" in result.err


def test_split_by_file_overrules_stated_splits(cli, tmp_path):
    source = write_projects(tmp_path / "s/training", projects=3, files=3).parent
    write(source, {"test/p/A.java": java_class("A", random.Random(1))})
    flags = ("--out", tmp_path / "out", "--split_by=file", "--json", "--jobs=1")
    summary = cli("preprocess", source, *flags).json
    assert summary["split_by"] == "file"
    assert summary["examples"] == {"training": 96, "validation": 12, "test": 12}
    refused = cli("train", "--data", tmp_path / "out", "--split_by=project")
    assert (refused.code, "not split by project" in refused.err) == (2, True)


def test_split_by_project_needs_three_projects(cli, tmp_path):
    flags = ("--out", tmp_path / "out", "--split_by=project", "--jobs=1")
    refused = cli("preprocess", write_projects(tmp_path / "two", projects=2), *flags)
    assert (refused.code, "three projects, and found 2" in refused.err) == (2, True)
    assert cli("preprocess", write_projects(tmp_path / "three", projects=3), *flags).code == 0
    data = Dataset.open(tmp_path / "out")
    homes = [{Path(e.file).parent for e in data.examples(split)} for split in SPLITS]
    assert ([len(home) for home in homes], len(set.union(*homes))) == ([1, 1, 1], 3)


def test_stated_splits_are_kept_and_duplicates_counted(cli, tmp_path):
    same = "class B {\n  int a() { /* again */\n return 1; } }"
    files = {
        "training/A.java": method("a"),
        "training/B.java": same,
        "validation/C.java": method("b"),
    }
    source = write(
        tmp_path / "s", {**files, "test/D.java": method("a"), "test/E.java": method("b")}
    )
    summary = cli("preprocess", source, "--out", tmp_path / "out", "--json").json
    assert summary["examples"] == {"training": 1, "validation": 1, "test": 1}
    assert summary["skipped"] == {"duplicate": 1, "duplicate_of_training": 1}
    assert all(row["detail"].endswith("training/A.java:1") for row in report(tmp_path / "out"))
    kept = cli("preprocess", source, "--out", tmp_path / "out", "--json", "--keep-duplicates").json
    assert kept["examples"] == {"training": 2, "validation": 1, "test": 2}


def test_everything_is_in_the_dataset_or_in_the_report(cli, tmp_path):
    files = {
        "Good.java": "abstract class G { int a() { return 1; } abstract void b();"
        " void $() {} int c() { 1 +; } }",
        "Binary.java": bytes(range(256)),
        "Empty.java": "",
        "notes.txt": "hello",
        "x.java/Inner.java": method("inner"),
        ".git/Old.java": method("old"),
        "target/gen/Gen.java": "package gen;" + method("generated"),
        "org/target/Kept.java": "package org.target;" + method("kept"),
    }
    source = write(tmp_path / "s", files)
    (source / "loop").symlink_to(source)
    (source / "Gone.java").symlink_to("nowhere")
    os.mkfifo(source / "Pipe.java")
    summary = cli("preprocess", source, "--out", tmp_path / "out", "--json").json
    data = Dataset.open(tmp_path / "out")
    assert sorted(e.name for split in SPLITS for e in data.examples(split)) == [
        "a",
        "inner",
        "kept",
    ]
    rows = report(tmp_path / "out")
    assert sorted((Path(row["file"]).name, row["reason"]) for row in rows) == [
        (".git", "version_control"),
        ("Binary.java", "binary"),
        ("Empty.java", "no_methods"),
        ("Gen.java", "build_output"),
        ("Gone.java", "unreadable"),
        ("Good.java", "name_without_words"),
        ("Good.java", "no_body"),
        ("Good.java", "syntax_error"),
        ("Pipe.java", "not_a_file"),
        ("loop", "symlink_loop"),
        ("notes.txt", "not_source"),
        ("x.java", "not_a_file"),
    ]
    assert summary["skipped"] == Counter(row["reason"] for row in rows)


def test_no_method_is_a_failure_that_says_why(cli, tmp_path):
    source = write(tmp_path / "s", {"I.java": "interface I { void close(); }"})
    result = cli("preprocess", source, "--out", tmp_path / "out")
    assert (result.code, "close has no body" in result.err) == (1, True)


@pytest.mark.parametrize("form", ["zip", "gztar", "xztar", "bztar"])
def test_archives_give_what_the_folder_gives(cli, projects, dataset, tmp_path, form):
    archive = shutil.make_archive(tmp_path / "all", form, projects.parent, projects.name)
    summary = cli("preprocess", archive, "--out", tmp_path / "out", "--json").json
    assert summary == Dataset.open(dataset).summary


@pytest.mark.parametrize(
    ("form", "keep"), [("zip", 0.5), ("gztar", 0.5), ("gztar", 0.999), ("tar", 0.5)]
)
def test_a_cut_archive_is_named(cli, projects, tmp_path, form, keep):
    archive = Path(shutil.make_archive(tmp_path / "all", form, projects))
    os.truncate(archive, int(archive.stat().st_size * keep))
    result = cli("preprocess", archive, "--out", tmp_path / "out")
    assert (result.code, f"{archive}: cannot read the archive" in result.err) == (1, True)


def test_names_in_an_archive_write_nothing(cli, tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in/a.jar", "w") as jar:
        jar.writestr("../Up.java", method("up"))
        jar.writestr(f"{tmp_path}/Absolute.java", method("absolute"))
    with tarfile.open(tmp_path / "in/b.tar", "w") as tar:
        tar.addfile(tarfile.TarInfo("../../Empty.java"))
    summary = cli(
        "preprocess", *(tmp_path / "in").iterdir(), "--out", tmp_path / "in/out", "--json"
    ).json
    assert sum(summary["examples"].values()) == 2
    assert not list(tmp_path.rglob("*.java"))


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(building, "TASK_BYTES", 3000)


@pytest.mark.parametrize("jobs", [1, 3])
def test_jobs_change_nothing(cli, projects, dataset, tmp_path, small_tasks, jobs):
    assert cli("preprocess", projects, "--out", tmp_path, "--jobs", jobs).code == 0
    assert stored(tmp_path) == stored(dataset)


def test_a_dask_cluster_writes_the_same(cli, projects, dataset, tmp_path, small_tasks):
    from distributed import LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        result = cli(
            "preprocess", projects, "--out", tmp_path, "--scheduler", cluster.scheduler_address
        )
        assert cluster.scheduler.task_prefixes  # the work did go through it
    assert result.code == 0, result.err
    assert stored(tmp_path) == stored(dataset)


def unreliable(items, **settings):
    for item in items:
        if item.file.endswith("Crash.java"):
            os._exit(9)
        if item.file.endswith("Hang.java"):
            time.sleep(60)
    return process(items, **settings)


def test_a_crash_or_a_hang_costs_one_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "process", unreliable)
    monkeypatch.setattr(building, "TASK_SECONDS", 8)
    source = write(
        tmp_path / "s", {f"{name}.java": method(name) for name in ("A", "Crash", "Hang", "Z")}
    )
    summary = cli("preprocess", source, "--out", tmp_path / "out", "--json").json
    assert sum(summary["examples"].values()) == 2
    assert [(Path(row["file"]).stem, row["reason"]) for row in report(tmp_path / "out")] == [
        ("Crash", "worker_crashed"),
        ("Hang", "timeout"),
    ]


def test_an_interrupted_run_goes_on(cli, projects, dataset, tmp_path, small_tasks, monkeypatch):
    add, seen = spool.Spool.add, []

    def add_until_interrupted(self, task, results):
        seen.append(task)
        if len(seen) == 4:
            raise KeyboardInterrupt
        add(self, task, results)

    monkeypatch.setattr(spool.Spool, "add", add_until_interrupted)
    assert cli("preprocess", projects, "--out", tmp_path).code == 130
    assert "unfinished" in cli("train", "--data", tmp_path).err
    assert cli("preprocess", projects, "--out", tmp_path).code == 0
    assert seen[:6] == [1, 2, 3, 4, 4, 5]
    assert stored(tmp_path) == stored(dataset)


def test_a_dataset_follows_its_sources_and_survives_a_full_disk(cli, tmp_path, monkeypatch):
    source, out = write_projects(tmp_path / "s", 1), tmp_path / "out"
    before = cli("preprocess", source, "--out", out, "--json").json
    assert "up to date" in cli("preprocess", source, "--out", out).err
    write(source, {"project0/New.java": method("fresh")})

    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(writer, "write_report", full)
        result = cli("preprocess", source, "--out", out)
    assert (result.code, f"{out}: cannot write" in result.err) == (1, True)
    assert cli("inspect", out, "--json").json["examples"] == before["examples"]
    assert cli("preprocess", source, "--out", out, "--json").json["files"] == before["files"] + 1


def test_inspect_shows_examples_and_names_a_cut_shard(cli, dataset, tmp_path):
    shown = cli("inspect", dataset)
    assert "Class|Member" in shown.out
    coverage = cli("inspect", dataset, "--json").json["coverage_test"]
    assert coverage["target"] < coverage["target_or_copyable"] == 100
    shard = next(shutil.copytree(dataset, tmp_path / "copy").glob("training-*"))
    os.truncate(shard, 100)
    for command in (["inspect"], ["train", "--data"]):
        result = cli(*command, tmp_path / "copy")
        assert (result.code, f"{shard}: damaged" in result.err) == (1, True)


def test_a_shard_that_cannot_be_written_is_named(cli, projects, dataset, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writer, "shard_sizes", lambda split, size: [(f"no folder/{split}", size)])
        result = cli("preprocess", projects, "--out", tmp_path)
    assert (result.code, "no folder" in result.err, "Traceback" in result.err) == (1, True, False)
    assert cli("preprocess", projects, "--out", tmp_path).code == 0
    assert stored(tmp_path) == stored(dataset)
