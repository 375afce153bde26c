import dataclasses
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from indexing import SHELF

import code2seq_tf
from code2seq_tf.inference.backends.numpy.network import Network
from code2seq_tf.tools.search import vectors

QUERY = "src/Shelf.java:3"


def save(path, **arrays):
    with zipfile.ZipFile(path, "w") as archive:
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, array)


def test_the_index_gives_the_vectors_of_the_model(cli, project, monkeypatch):
    shutil.make_archive("more", "zip", "src")
    direct = code2seq_tf.load().embed(paths=["src", "more.zip"])
    cold = cli("embed", "src", "more.zip").rows
    assert [(row["file"], row["line"], row["column"]) for row in cold] == [
        (one.file, one.line, one.column) for one in direct
    ]
    np.testing.assert_allclose([r["vector"] for r in cold], [d.vector for d in direct], atol=1e-5)
    monkeypatch.delattr(Network, "encode")
    assert cli("embed", "src", "more.zip").rows == cold


def test_workers_give_the_same_vectors(cli, project, monkeypatch):
    maker = vectors._maker
    monkeypatch.setattr(vectors, "_maker", lambda model: maker(model)._replace(share=1))
    direct = [one.vector for one in code2seq_tf.load().embed(paths=".")]
    np.testing.assert_allclose([row["vector"] for row in cli("embed", ".").rows], direct, atol=1e-5)


def test_rows_have_no_source_and_pass_by_the_index(cli, project):
    Path("rows.c2s").write_text(cli("paths", "src").out)
    model = code2seq_tf.load()
    model.blueprint = dataclasses.replace(model.blueprint, languages=[])
    found = code2seq_tf.Index("rows.c2s", model=model).embed()
    direct = model.embed(paths="rows.c2s")
    assert [one.name for one in found] == ["store|tool", "flush", "count|books", "add|book"]
    np.testing.assert_array_equal([one.vector for one in found], [one.vector for one in direct])


def test_similar_follows_a_change(cli, project):
    assert cli("similar", QUERY, ".", "--json").rows[0]["name"] == "storeTool"
    Path("Copy.java").write_text(SHELF)
    best = cli("similar", QUERY, ".", "--json").rows[0]
    assert (best["file"], best["similarity"]) == ("Copy.java", pytest.approx(1, abs=1e-5))


def test_similar_reads_what_embed_saved(cli, project):
    from_code = cli("similar", QUERY, "src", "--json").rows
    cli("embed", "src", "--out", "v.npz")
    Path("src/Rack.java").unlink()
    assert cli("similar", QUERY, "v.npz", "--json").rows == from_code
    refusal = cli("similar", QUERY, "v.npz", "--model", "bundled-1")
    assert (refusal.code, "v.npz: another model made" in refusal.err) == (1, True)


def test_similar_reads_the_file_of_the_first_release(cli, project):
    cli("embed", "src", "--out", "v.npz")
    with np.load("v.npz") as new:
        save("old.npz", **{k: new[k] for k in ("file", "line", "name", "vector", "format_version")})
    found = [row["name"] for row in cli("similar", QUERY, "old.npz", "--json").rows]
    assert (found[0], len(found)) == ("storeTool", 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 3}, "newer"),
        ({"format_version": "x"}, "code2seq did not write it"),
        ({"name": ["a", "b"]}, "damaged"),
        ({"vector": [["x"]]}, "damaged"),
        ({"vector": [[1.0, 0.0]]}, "another model"),
        ({"name": np.array([object()])}, "cannot read"),
    ],
)
def test_a_bad_file_of_vectors_is_refused(cli, project, changes, cause):
    fields = {"file": ["A.java"], "line": [1], "name": ["f"], "vector": np.ones((1, 384))}
    save("v.npz", **{**fields, "format_version": 1, **changes})
    result = cli("similar", QUERY, "v.npz", "src")
    assert (result.code, "v.npz: " in result.err, cause in result.err) == (1, True, True)
    assert "storeTool" in result.out
