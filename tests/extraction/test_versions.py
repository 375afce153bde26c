"""A language's version goes into datasets, their keys and models, and fixes its trees."""

import hashlib
import json

import pytest
from corpora import VARIED, extract
from programs import CSHARP, PYTHON, SHOPS

import code2seq_tf
from code2seq_tf.corpus.dataset import MANIFEST, Dataset
from code2seq_tf.extraction import languages
from code2seq_tf.inputs.blueprint import Blueprint

SAMPLES = {**SHOPS, "java": VARIED, "csharp": CSHARP, "python": PYTHON}
# A digest of the sample's trees for each version, from 1. Add to a list, and never change one.
TREES = {
    "java": ["126a8709991a", "126a8709991a"],
    "csharp": ["3a455247f31b", "3a455247f31b"],
    "python": ["4f7a85fd17e1", "4f7a85fd17e1"],
    "javascript": ["ece181b990ba", "ece181b990ba"],
    "typescript": ["67ab0c60a0bb", "67ab0c60a0bb"],
    "go": ["085845d89cff"],
}


def digest(language):
    trees = [found.method.tree for found in extract(SAMPLES[language], language)]
    shapes = [(tree.labels, tree.parents, tree.texts) for tree in trees]
    return hashlib.sha256(repr(shapes).encode()).hexdigest()[:12]


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_every_version_still_gives_its_trees(language):
    assert TREES[language] == [digest(language)] * languages.LANGUAGES[language].version


@pytest.mark.parametrize(("language", "is_reused"), [("java", True), ("python", False)])
def test_only_a_dataset_of_an_older_version_is_rebuilt(tmp_path, monkeypatch, language, is_reused):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/A.java").write_text(VARIED)
    (tmp_path / "code/a.py").write_text(PYTHON)

    def build():
        code2seq_tf.preprocess(tmp_path / "code", tmp_path / "out", language=language, jobs=1)
        return Dataset.open(tmp_path / "out"), (tmp_path / "out" / MANIFEST).stat().st_mtime_ns

    with monkeypatch.context() as patch:
        row = languages.LANGUAGES["python"]
        patch.setitem(languages.LANGUAGES, "python", row._replace(version=1))
        old, old_time = build()
    new, new_time = build()
    assert (old.key == new.key, old_time == new_time) == (is_reused, is_reused)
    assert old.language_versions == (new.language_versions if is_reused else {language: 1})
    assert new.language_versions == {language: languages.LANGUAGES[language].version}

    manifest = json.loads((new.path / MANIFEST).read_text())
    manifest["summary"]["language_versions"][language] = 99
    (new.path / MANIFEST).write_text(json.dumps(manifest))
    with pytest.raises(code2seq_tf.Code2SeqError, match=f"{MANIFEST}: made with version 99"):
        Dataset.open(new.path)


def test_a_model_keeps_its_versions_and_a_newer_one_is_refused():
    words = {"source": [], "target": [], "nodes": []}
    stored = {"extraction": {}, "architecture": {}, "languages": ["python"], "vocabularies": words}
    blueprint = Blueprint.from_json({**stored, "language_versions": {"python": 2}})
    assert blueprint.to_json()["language_versions"] == {"python": 2}
    with pytest.raises(code2seq_tf.Code2SeqError, match="version 99 of the language python"):
        Blueprint.from_json({**stored, "language_versions": {"python": 99}})
