"""A word that only the strings of one file hold is in no counts, and so in no vocabulary."""

import json
import random
import shutil
from collections import Counter
from pathlib import Path

import pytest
from corpora import word
from folders import stored, write

import code2seq_tf
from code2seq_tf.corpus import counting, workers, writer
from code2seq_tf.corpus.dataset import COUNTS, Dataset

STORED = Path(__file__).parents[1] / "stored"
# Each has SECRET in every kind of string that its language has, and `socket` in code.
METHODS = {
    "java": 'class A { @T("SECRET") int NAME(Io socket) { return go("SECRET", """\nSECRET"""); }}',
    "cs": 'class A { int NAME(Io socket) { return Go(@"SECRET", $"SECRET {socket}"); } }',
    "py": 'def NAME(socket, k=b"SECRET") -> "SECRET":\n "SECRET."\n return go(f"SECRET {socket}")',
    "js": "function NAME(socket) { go(`SECRET ${socket}`, /SECRET/, <a b='SECRET'>SECRET</a>) }",
    "ts": "function NAME(socket: 'SECRET'): 'SECRET' { return go({'SECRET': socket}) }",
    "go": 'func NAME(socket int) int { return run(`SECRET`, "SECRET") }',
}


@pytest.fixture(autouse=True)
def no_child_processes(monkeypatch):
    monkeypatch.setattr(workers, "isolated", lambda _, function, *arguments: function(*arguments))


def source(ending, secret):
    method = METHODS[ending].replace("SECRET", secret)
    return "\n".join(method.replace("NAME", name) for name in ("open", "close", "reset"))


def counts_of(folder, files, **settings):
    code2seq_tf.preprocess(write(folder / "s/training", files).parent, folder / "d", **settings)
    return Dataset.open(folder / "d").counts()


@pytest.mark.parametrize(
    ("ending", "settings"),
    [
        *[(ending, {"views": "paths,tokens,tree"}) for ending in METHODS],
        *[("py", {"views": views}) for views in ("tokens", "tree")],
        ("java", {"parser": "original"}),
        ("java", {"max_contexts": 20}),
    ],
)
def test_a_secret_that_one_file_repeats_is_not_counted(tmp_path, monkeypatch, ending, settings):
    monkeypatch.setattr(writer, "SHARD_EXAMPLES", 2)
    secrets = {"a": "swordfish socket", "b": "localhost", "c": "localhost there"}
    files = {f"{name}.{ending}": source(ending, secret) for name, secret in secrets.items()}
    counts = counts_of(tmp_path, files, **settings)
    assert "swordfish" not in json.dumps(counts) and "there" not in json.dumps(counts)
    assert {"localhost", "socket"} <= counts["subtokens"].keys()


@pytest.mark.parametrize("views", ["paths", "tokens"])
@pytest.mark.parametrize("name", ["a.py", "a.jsonl"])
def test_one_file_keeps_the_words_of_its_code(tmp_path, name, views):
    code = source("py", "swordfish")
    rows = (json.dumps({"code": code, "text": f"Opens {n}", "lang": "py"}) for n in "ab")
    counts = counts_of(tmp_path, {name: code if name == "a.py" else "\n".join(rows)}, views=views)
    assert "swordfish" not in json.dumps(counts) and "socket" in counts["leaves"]


@pytest.mark.parametrize("seed", range(5))
def test_forgetting_rare_words_lets_no_private_one_through(monkeypatch, seed):
    monkeypatch.setattr(counting, "MAX_COUNTED", 4)
    chance = random.Random(seed)
    words, totals, holders = [word(chance) for _ in range(14)], counting.Totals(), set()
    for _ in range(30):
        files = {one: chance.choice("a" * 12 + "b") for one in chance.sample(words, 3)}
        holders |= files.items()
        totals.add({"leaves": counting.WordCounts(Counter(list(files)), files)})
        assert all({(one, "a"), (one, "b")} <= holders for one in totals.most_common()["leaves"])


def test_older_counts_are_made_again_once_and_the_dataset_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("CODE2SEQ_CACHE", str(tmp_path / "cache"))
    right = counts_of(tmp_path, {"a.py": source("py", "swordfish")})
    older = right | {"format_version": 2, "subtokens": {"swordfish": 9}}
    before = stored(write(tmp_path / "d", {COUNTS: json.dumps(older)}))
    assert Dataset.open(tmp_path / "d").counts() == right
    monkeypatch.delattr(counting, "of_shards")
    assert Dataset.open(shutil.copytree(tmp_path / "d", tmp_path / "copy")).counts() == right
    assert stored(tmp_path / "d") == before
    assert (tmp_path / "cache/counts").stat().st_mode & 0o777 == 0o700


def test_a_stored_dataset_of_tokens_says_which_are_strings():
    dataset = Dataset.open(STORED / "v4/dataset")
    dataset.verify()
    counted = counting.count(dataset.serialized("training"), 0)["subtokens"]
    assert counted.private.keys() == {"swordfish"}
    assert dataset.counts()["subtokens"].keys() == counted.counts.keys() - {"swordfish"}
