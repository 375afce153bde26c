"""`preprocess` loses nothing of a user's, and a rerun mends what is damaged."""

import json
import os
import random
import shutil
import zipfile

import pytest
from corpora import write_projects
from folders import method, report, stored, write

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import building, finding, forms, spool, tasks, workers, writer
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.corpus.texts import read_texts
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import sources


@pytest.fixture(autouse=True)
def no_child_processes(monkeypatch):
    monkeypatch.setattr(workers, "isolated", lambda _, function, *arguments: function(*arguments))


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "s", {f"{name}.java": method(name.lower()) for name in "ABCDEF"})


@pytest.mark.parametrize(
    "name", ["counts.json", "manifest.json", "report.jsonl", "test-00000-of-00001.tfrecord.gz"]
)
def test_a_users_own_file_is_not_replaced(cli, source, tmp_path, name):
    out = write(tmp_path / "out", {name: '{"mine": 1}'})
    result = cli("preprocess", source, "--out", out)
    assert (result.code, f"{out / name}: " in result.err) == (1, True)
    assert stored(out) == {name: b'{"mine": 1}'}


@pytest.mark.parametrize("name", ["counts.json", "manifest.json"])
@pytest.mark.parametrize("content", [None, "", '{"format_version": 1}', '{\n "form', "\0\0"])
def test_damage_is_named_and_a_rerun_repairs_it(cli, source, tmp_path, name, content):
    out = tmp_path / "out"
    assert cli("preprocess", source, "--out", out).code == 0
    before = stored(out)
    (out / name).unlink()
    if content is not None:
        (out / name).write_text(content)
    result = cli("inspect", out)
    assert result.code == 1 and name in result.err and "code2seq preprocess" in result.err
    assert cli("preprocess", source, "--out", out).code == 0
    assert stored(out) == before


def test_a_wrong_field_anywhere_is_named(cli, source, tmp_path):
    def changes(value):
        """Copies of a document in which one value has another type."""
        yield from (None, "x", [])
        if isinstance(value, dict):
            for key in list(value)[:12]:
                yield from ({**value, key: other} for other in changes(value[key]))
        elif isinstance(value, list) and value:
            yield from ([other] for other in changes(value[0]))

    assert cli("preprocess", source, "--out", tmp_path / "out").code == 0
    for file in (tmp_path / "out/manifest.json", tmp_path / "out/counts.json"):
        whole, refused = file.read_text(), 0
        for document in random.Random(0).sample(list(changes(json.loads(whole))), 40):
            file.write_text(json.dumps(document))
            result = cli("inspect", tmp_path / "out")
            is_named = f"{file.name}: " in result.err or "x: damaged shard" in result.err
            assert result.code == 0 or (is_named and "code2seq preprocess" in result.err)
            refused += result.code == 1
        # Every count is needed. A quarter of the manifest is its summary, which is only shown.
        assert refused >= (40 if file.name == "counts.json" else 20)
        file.write_text(whole)


def test_a_newer_dataset_is_not_replaced(cli, source, tmp_path):
    manifest = json.dumps({"format_version": 99, "key": "", "extraction": {}})
    out = write(tmp_path / "out", {"manifest.json": manifest})
    assert "upgrade" in cli("preprocess", source, "--out", out).err
    assert stored(out) == {"manifest.json": manifest.encode()}


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("damage", ["cut", "garbage", "record", "bucket"])
def test_a_damaged_spool_is_made_again(cli, source, tmp_path, monkeypatch, damage):
    assert cli("preprocess", source, "--out", tmp_path / "clean").code == 0
    with monkeypatch.context() as patch:
        patch.setattr(writer, "write_shards", interrupt)
        assert cli("preprocess", source, "--out", tmp_path / "out").code == 130
    (file,) = (tmp_path / "out").rglob(spool.FILE)
    assert spool.is_sound(file.parent)
    bucket = min(file.parent.glob("bucket-*"))
    if damage == "bucket":
        bucket.unlink()
    elif damage == "record":
        bucket.write_bytes(bucket.read_bytes().replace(b"\x1f\x8b\x08", b"\x1f\x8b\x09"))
    else:
        file.write_bytes(file.read_bytes()[:40_000] if damage == "cut" else b"x" * 999)
    assert "damaged" in cli("preprocess", source, "--out", tmp_path / "out").err
    assert stored(tmp_path / "out") == stored(tmp_path / "clean")


@pytest.mark.parametrize("last_append", [2, 10])
def test_a_build_goes_on_from_any_batch_and_holds_each_record_once(
    cli, tmp_path, monkeypatch, last_append
):
    monkeypatch.setattr(building, "TASK_BYTES", 3000)
    monkeypatch.setattr(writer, "SHARD_EXAMPLES", 20)
    monkeypatch.setattr(spool, "BUCKET_BITS", 4)
    flags = ("preprocess", write_projects(tmp_path / "s", 10, 1), "--nosurroundings", "--out")
    assert cli(*flags, tmp_path / "clean").code == 0
    append, sizes = spool.Spool._append, []

    def append_until_killed(self, records):
        append(self, records)
        piles = [*self.folder.glob("bucket-*"), *self.folder.glob("*.gz")]
        sizes.append(sum(pile.stat().st_size for pile in piles))
        if len(sizes) == last_append:  # The files have grown, and nothing has been committed.
            interrupt()

    monkeypatch.setattr(spool, "BATCH_BYTES", 1)
    monkeypatch.setattr(spool.Spool, "_append", append_until_killed)
    assert cli(*flags, tmp_path / "out").code == 130
    again = cli(*flags, tmp_path / "out")
    assert "Going on" in again.err and "damaged" not in again.err
    assert stored(tmp_path / "out") == stored(tmp_path / "clean")
    assert max(sizes) < 1.3 * sum(file.stat().st_size for file in tmp_path.glob("out/*.gz"))


def test_files_that_come_between_two_runs_lose_no_method(cli, source, monkeypatch):
    monkeypatch.setattr(building, "TASK_BYTES", 300)
    monkeypatch.chdir(source)
    add = spool.Spool.add
    with monkeypatch.context() as patch:
        patch.setattr(spool.Spool, "add", lambda *a: interrupt() if a[1] == 3 else add(*a))
        assert cli("preprocess", ".", "--out", ".").code == 130
    write(source, {"0.log": "", "1.log": ""})
    summary = cli("preprocess", ".", "--out", ".", "--json").json
    assert (sum(summary["examples"].values()), summary["skipped"]) == (6, {"not_source": 2})


def test_python_packages_are_not_build_output(tmp_path):
    kept = ["build/a.py", "p/bin/b.py", "p/build/__init__.py", "p/build/lib/c.py", "dist/d.py"]
    write(tmp_path, dict.fromkeys([*kept, "build/lib/p/e.py", "bin/F.java"], ""))

    def readable(**options):
        for entry in sources.entries(sources.Source(tmp_path, **options)):
            try:
                entry.read_source()
            except InputError:
                continue
            yield "/".join(entry.route)

    assert sorted(readable()) == sorted(kept)
    assert len(list(readable(keeps_build_output=True))) == 7


@pytest.mark.parametrize("fault", ["name", "version", "cut"])
def test_a_bad_zip_is_named_and_the_other_sources_are_read(cli, source, tmp_path, fault):
    archive = tmp_path / "bad.zip"
    with zipfile.ZipFile(archive, "w") as out:
        member = zipfile.ZipInfo("é.java")
        member.extract_version = 200 if fault == "version" else 20
        out.writestr(member, method("z"))
    if fault == "name":
        archive.write_bytes(archive.read_bytes().replace("é".encode(), b"\xff\xff"))
    if fault == "cut":
        os.truncate(archive, 60)
    result = cli("preprocess", archive, source, "--out", tmp_path / "out", "--json")
    assert f"{archive}: cannot read the archive" in result.err
    assert sum(result.json["examples"].values()) == 6
    assert cli("preprocess", archive, "--out", tmp_path / "alone").code == 1


def test_a_guessed_encoding_is_reported_and_can_be_stated(cli, tmp_path):
    source = write(tmp_path / "s", {"\x1b[2J.java": method("размер").encode("cp1251")})
    result = cli("preprocess", source, "--out", tmp_path / "out")
    assert "--encoding" in result.err and r"\x1b[2J.java" in result.err
    assert "note" in [row["kind"] for row in report(tmp_path / "out")]
    assert cli("preprocess", source, "--out", tmp_path / "out", "--encoding=cp1251").code == 0
    assert [e.name for e in Dataset.open(tmp_path / "out").examples("training")] == ["размер"]
    assert report(tmp_path / "out") == []
    assert cli("preprocess", source, "--out", tmp_path / "out", "--encoding=nope").code == 2


def test_a_bug_of_ours_is_called_one(monkeypatch):
    monkeypatch.undo()
    failure = workers.isolated(60, json.loads, "")
    assert failure.reason == "internal_error"
    assert "JSONDecodeError at decoder.py" in failure.detail


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 2, 6))):
        start = chance.randrange(len(data) + 1)
        other = chance.choice([chance.randbytes(1), b"", *b'" [ { , \t \n \0 \\ud83d'.split(b" ")])
        data[start : start + chance.choice((0, 1, 1, 9))] = other
    return bytes(data)


def test_damaged_inputs_give_messages_and_nothing_else(source, tmp_path):
    row = json.dumps({"code": "f(a);", "text": "calls f", "prediction": ["f"], "id": 1})
    samples = {
        "a.jsonl": f"{row}\n{row}\n".encode(),
        "a.json": f"[{row},\n{row}]".encode(),
        "a.csv": b'id,code,text\n1,"f(a);",calls f\n',
        "a.txt": b"1\t2\tcalls f\tf(a);\t0\n",
        "a.c2s": b"get|a a,Up|Down,b b,Up,c\n",
    }
    for form in ("zip", "tar", "gztar"):
        archive = tmp_path / shutil.make_archive(tmp_path / "a", form, source, "A.java")
        samples[archive.name] = archive.read_bytes()[:2560]
    chance, corpus, outcomes = random.Random(0), Corpus(language="java"), set()

    def as_data(path):
        parts = finding.stream(forms.identify(forms.resolve([path]), corpus), corpus)
        items = [part for part in parts if isinstance(part, tasks.Item)]
        tasks.process(items, Extraction(target="caption"), corpus)

    for name, sample in samples.items():
        for _ in range(int(os.environ.get("FUZZ_ROUNDS", 60))):
            (tmp_path / name).write_bytes(mutated(sample, chance))
            for reader in (as_data, read_texts):
                try:
                    reader(tmp_path / name)
                    outcomes.add("read")
                except Code2SeqError as error:
                    assert name in str(error)
                    outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("field", ["shards", "languages"])
def test_a_manifest_that_would_lose_a_part_is_refused(cli, dataset, tmp_path, field):
    path = shutil.copytree(dataset, tmp_path / "copy") / "manifest.json"
    manifest = json.loads(path.read_text())
    manifest[field] = manifest["shards"] | {"test": []} if field == "shards" else "java"
    path.write_text(json.dumps(manifest))
    result = cli("inspect", path.parent)
    assert result.code == 1 and f"{path}: damaged" in result.err
