import hashlib
import io
import os
import random
import shutil
import tarfile
from types import SimpleNamespace

import pytest
from corpora import java_class
from servers import serving

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import building, cache, download, named, reader_digest
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import Code2SeqError


def archive(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


SOURCE = java_class("A", random.Random(0))
FILES = {
    "/java-large.tar.gz": archive(
        {f"java-large/{split}/p/A.java": SOURCE for split in ("training", "validation", "test")}
    ),
    "/java-small-preprocessed.tar.gz": archive(
        {
            f"java-small/java-small.{part}.c2s": "a b,C|D,e\n"
            for part in ("dict", "test", "train", "val")
        }
    ),
}


@pytest.fixture(autouse=True)
def roomy_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CODE2SEQ_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(download, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e12))


@pytest.fixture
def mirror():
    """Drops the connection after every 40 bytes."""
    starts = []

    def respond(request):
        if request.path not in FILES:
            return request.reply(404, b"")
        starts.append(int(request.headers.get("Range", "bytes=0-")[6:-1]))
        rest = FILES[request.path][starts[-1] :]
        return request.reply(206 if starts[-1] else 200, rest[:40], len(rest))

    with serving(respond) as url:
        yield SimpleNamespace(url=url, starts=starts)


@pytest.mark.parametrize(("name", "size"), [("java-large", 12), ("java-small-preprocessed", 1)])
def test_a_named_set_survives_dropped_connections(cli, mirror, tmp_path, name, size):
    result = cli("preprocess", name, "--mirror", mirror.url, "--out", tmp_path / "out", "--json")
    assert set(result.json["examples"].values()) == {size}  # the paper's sets keep duplicates
    assert "of download and" in result.err
    assert mirror.starts == list(range(0, len(FILES[f"/{name}.tar.gz"]), 40))


def test_train_downloads_and_trains(cli, mirror, tmp_path, monkeypatch, no_graph, eagerly):
    monkeypatch.chdir(tmp_path)
    result = cli(
        "train", "--data", "java-large", "--mirror", mirror.url, "--max_steps", 2, "--json"
    )
    assert (result.json["model"], result.json["steps"]) == ("models/java-large/1", 2)


def test_the_offline_error_says_where_to_put_the_archive(cli, tmp_path):
    path = tmp_path / "cache/downloads/java-large.tar.gz"
    with serving(lambda request: request.reply(503, b"")) as url:
        command = ("preprocess", "java-large", "--mirror", url, "--out", tmp_path / "out")
        assert f"put the file at {path}" in cli(*command).err
        path.write_bytes(FILES["/java-large.tar.gz"])
        assert cli(*command).code == 0


def test_space_is_checked_first(cli, mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e9))
    result = cli("train", "--data", "java-large", "--mirror", mirror.url)
    assert (result.code, "1.0 GB is free" in result.err, mirror.starts) == (1, True, [])


def test_a_finished_corpus_needs_no_archive_wherever_the_cache_is(tmp_path, monkeypatch, caplog):
    def prepare():
        nowhere = cache.Access(jobs=1, mirror=(tmp_path / "nowhere").as_uri())
        return cache.prepare("java-large", Extraction(), Corpus(), nowhere)

    def disk():
        return cache.disk_needed("java-large", Extraction(), Corpus())

    assert 0 < disk().download < disk().building < disk().training
    (tmp_path / "cache/downloads").mkdir(parents=True)
    (tmp_path / "cache/downloads/java-large.tar.gz").write_bytes(FILES["/java-large.tar.gz"])
    assert disk().download == 0 < disk().building
    first = prepare()
    assert disk().building == 0 < disk().training
    for folder in (tmp_path / "cache/downloads", first.path.parent, first.path):
        assert folder.stat().st_mode & 0o777 == 0o700

    moved = shutil.copytree(tmp_path / "cache", tmp_path / "moved")
    monkeypatch.setenv("CODE2SEQ_CACHE", str(moved))
    path = moved / "downloads/java-large.tar.gz"
    with monkeypatch.context() as patch:
        patch.delattr(building, "build")
        patch.delattr(Dataset, "verify")
        os.utime(path, (1, 1))
        assert prepare().shards == first.shards
        path.unlink()
        assert prepare().shards == first.shards and not caplog.messages
        patch.setattr(reader_digest, "current", lambda _: "of a later release")
        assert prepare().shards == first.shards and "another release built" in caplog.text
    path.write_bytes(archive({"java-large/training/p/A.java": SOURCE}))
    assert prepare().size("test") == 0


def test_a_wrong_checksum_is_refused(mirror, tmp_path):
    url = f"{mirror.url}/java-large.tar.gz"
    with pytest.raises(Code2SeqError, match="SHA-256"):
        download.fetch(url, tmp_path / "a", "0" * 64)
    download.fetch(url, tmp_path / "a", hashlib.sha256(FILES["/java-large.tar.gz"]).hexdigest())
    assert (tmp_path / "a").read_bytes() == FILES["/java-large.tar.gz"]


def test_an_archive_that_left_the_mirror_stops_the_run_unless_allowed(
    cli, mirror, tmp_path, monkeypatch
):
    content = FILES["/java-large.tar.gz"]
    row = {
        "split": "training",
        "sha256": hashlib.sha256(content).hexdigest(),
        "bytes": len(content),
    }
    rows = [{**row, "pool_path": name} for name in ("java-large.tar.gz", "gone.tar.gz")]
    monkeypatch.setattr(named, "debian_archives", lambda _: rows)
    command = ("preprocess", "java-debian", "--mirror", mirror.url, "--out", tmp_path / "out")
    result = cli(*command)
    assert (result.code, "gone.tar.gz" in result.err) == (1, True)
    assert cli(*command, "--skip_missing").code == 0
    assert "up to date" in cli(*command, "--skip_missing").err
    assert cli(*command).code == 1


def test_the_mirror_comes_from_apt(tmp_path, monkeypatch):
    monkeypatch.setattr(named, "APT_FOLDER", tmp_path)
    (tmp_path / "sources.list").write_text(
        "# deb http://old.example/debian x main\ndeb https://vendor.example/linux/debian x main\n"
        "deb [arch=amd64] http://near.example/debian/ bookworm main\n"
    )
    assert named.apt_mirror() == "http://near.example/debian"


@pytest.mark.parametrize("status", [404, 503])
def test_debian_falls_back_to_its_archive_and_then_to_a_snapshot(monkeypatch, status):
    content, asked = b"an archive", []
    row = {"split": "test", "sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}
    monkeypatch.setattr(named, "debian_archives", lambda _: [{**row, "pool_path": n} for n in "ab"])

    def respond(request):
        asked.append(request.path)
        if request.path in ("/archive/a", "/snapshot/b"):
            return request.reply(200, content)
        return request.reply(status if request.path.startswith("/mirror") else 404, b"")

    with serving(respond) as url:
        monkeypatch.setattr(named, "apt_mirror", lambda: f"{url}/mirror")
        monkeypatch.setattr(named, "DEBIAN_FALLBACKS", (f"{url}/archive", f"{url}/snapshot"))
        with pytest.raises(Code2SeqError, match="/mirror/a"):
            named.sources("java-debian", f"{url}/mirror", False, True)
        assert all(path.startswith("/mirror") for path in asked)
        found = named.sources("java-debian", None, False, True)
    assert [source.path.read_bytes() for source in found] == [content, content]


def test_each_list_pins_whole_projects_to_one_split():
    for name in named.DEBIAN_SETS:
        rows = named.debian_archives(name)
        assert {row["split"] for row in rows} == {"training", "validation", "test"}
        assert len({row["project"] for row in rows}) == len(rows)
        assert all(len(bytes.fromhex(row["sha256"])) == 32 for row in rows)


def debian_package(files):
    members = {"debian-binary": b"2.0\n", "control.tar": b"odd", "data.tar.gz": archive(files)}
    return b"!<arch>\n" + b"".join(
        f"{name:<48}{len(data):<10}`\n".encode() + data + b"\n" * (len(data) % 2)
        for name, data in members.items()
    )


def test_all_corpora_are_joined_without_vendored_code(cli, tmp_path, monkeypatch):
    routes = ["src/own", "src/vendor/copy", "src/old/dropped", "docs/outside"]
    files = {f"./p/{route}.py": f"def {route.split('/')[-1]}(x): return x" for route in routes}
    contents = {
        "java-debian": archive({"p/A.java": SOURCE}),
        "python-debian": debian_package(files),
    }

    def rows(name):
        file = tmp_path / ("a.deb" if name == "python-debian" else "a.tar.gz")
        file.write_bytes(contents[name])
        checksum = hashlib.sha256(contents[name]).hexdigest()
        row = {"split": "training", "pool_path": file.name, "sha256": checksum, "bytes": "1"}
        return [row | {"kept": "*/src", "left_out": "old"} if name == "python-debian" else row]

    monkeypatch.setattr(named, "DEBIAN_SETS", dict.fromkeys(contents, 1))
    monkeypatch.setattr(named, "debian_archives", rows)
    flags = ["--mirror", tmp_path.as_uri(), "--out", tmp_path / "out", "--json"]
    summary = cli("preprocess", "all-debian", *flags).json
    assert summary["languages"]["python"] == 1 and summary["languages"]["java"] > 1
    assert summary["skipped"]["excluded"] == 3


@pytest.mark.parametrize("size", [0, 5, 30, 70, 200, 230])
def test_a_cut_debian_package_is_named(cli, tmp_path, size):
    package = tmp_path / "a.deb"
    package.write_bytes(debian_package({"A.java": SOURCE})[:size])
    result = cli("preprocess", package, "--out", tmp_path / "out")
    assert result.code == 1 and f"{package}: cannot read the archive" in result.err
