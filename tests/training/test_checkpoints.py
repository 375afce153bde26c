"""Damaged checkpoints, a full disk, and weights that grow with their vocabularies."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from code2seq_tf.errors import Code2SeqError
from code2seq_tf.inputs.vocabulary import END, UNKNOWN, UNKNOWN_ID, Vocabularies
from code2seq_tf.training import fine_tuning, run
from code2seq_tf.training.checkpoints import Checkpoint, DamagedError, Progress, Store

V1 = Path(__file__).parents[1] / "stored/v1"


def cut(path):
    path.write_bytes(path.read_bytes()[:300])


def test_a_changed_checkpoint_is_read_right_or_called_damaged(tmp_path):
    store, generator = Store(tmp_path), random.Random(0)
    store.write(store.last, Checkpoint(Progress(7), {"w": np.arange(4.0)}))
    whole, refused = store.last.read_bytes(), 0
    for _ in range(300):
        changed = bytearray(whole)
        changed[generator.randrange(len(whole))] ^= 1 << generator.randrange(8)
        store.last.write_bytes(changed)
        try:
            checkpoint = store.read(store.last)
        except DamagedError:
            refused += 1
        else:
            assert checkpoint.progress == Progress(7)
            assert all(list(array) == [0, 1, 2, 3] for array in checkpoint.arrays.values())
    assert refused > 150


def test_two_damaged_checkpoints_or_a_damaged_run_say_what_to_do(tmp_path):
    store = Store(shutil.copytree(V1 / "run", tmp_path / "run"))
    cut(store.last)
    shutil.copy(store.last, store.previous)
    with pytest.raises(DamagedError, match=r"last\.npz.*previous\.npz.*--restart"):
        store.latest()
    cut(store.folder / "run.json")
    with pytest.raises(Code2SeqError, match=r"run\.json: damaged.*--restart"):
        store.read_run()


@pytest.mark.parametrize(("best_step", "kept"), [(3, (50, 3, 1)), (1, (None, 0, 0))])
def test_lost_best_weights_come_back_or_their_score_is_forgotten(tmp_path, best_step, kept):
    store = Store(tmp_path)
    for step in (3, 4):
        progress = Progress(step, best_score=50, best_step=best_step, stale=1)
        store.write(store.last, Checkpoint(progress, {"w": np.full(100, step)}))
    shutil.copy(store.last, store.best)
    cut(store.best)
    run._take_best_score(store, progress, is_chief=True)
    assert (progress.best_score, progress.best_step, progress.stale) == kept
    assert run._best_or_last(store).arrays["w"][0] == (3 if best_step == 3 else 4)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_write_that_the_disk_refuses_prints_no_traceback(tmp_path):
    program = """
import pathlib, resource, numpy
from code2seq_tf.training import fine_tuning
from code2seq_tf.training.checkpoints import *
store = Store(pathlib.Path.cwd())
store.write(store.last, Checkpoint(Progress(1), {}))
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    store.write(store.last, Checkpoint(Progress(2), {"w": numpy.ones(100_000)}))
except Code2SeqError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert ("last.npz: cannot write" in done.stdout, done.stderr) == (True, "")
    assert Store(tmp_path).latest().progress.step == 1
    assert [path.name for path in Store(tmp_path).folder.iterdir()] == ["last.npz"]


def test_new_words_are_read_as_unknown_and_hardly_ever_written():
    marks = [END, UNKNOWN]
    old = Vocabularies([*marks, "get", "size"], [*marks, "get"], [*marks, "If"])
    new = Vocabularies([*marks, "get", "a", "b", "size"], [*marks, "get", "a", "b"], old.nodes)
    generator = np.random.default_rng(0)
    shapes = {
        "source_embeddings": (4, 5),
        "node_embeddings": (3, 2),
        "output_bias": (3,),
        "w": (2,),
    }
    before = {name: generator.normal(size=shape) for name, shape in shapes.items()}
    after = fine_tuning.grown(before, old, new)
    rows = [0, 1, 2, UNKNOWN_ID, UNKNOWN_ID, 3]
    np.testing.assert_equal(after["source_embeddings"], before["source_embeddings"][rows])
    np.testing.assert_equal(after["output_bias"][:3], before["output_bias"])
    assert np.exp(after["output_bias"][3:]).sum() == pytest.approx(
        np.exp(before["output_bias"].min())
    )
    for name in ("node_embeddings", "w"):
        np.testing.assert_equal(after[name], before[name])
