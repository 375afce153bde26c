from collections import Counter

from code2seq_tf.corpus.dataset import SPLITS, Dataset

PYTHON = "def load_{0}(path):\n    return read(path, {0})\n"


def python_dataset(cli, folder, *flags):
    sources = folder / "sources"
    sources.mkdir(parents=True)
    for word in "abcdefghijklmnopqrst":
        (sources / f"{word}.py").write_text(PYTHON.format(word))
    assert cli("preprocess", sources, "--out", folder / "dataset", *flags).code == 0
    return folder / "dataset"


def places(dataset, split):
    return Counter((example.file, example.line) for example in dataset.examples(split))


def test_joined_datasets_keep_their_splits_and_are_mixed(cli, dataset, tmp_path):
    other, out = python_dataset(cli, tmp_path), tmp_path / "both"
    assert cli("preprocess", dataset, other, "--out", out).code == 0
    java, python, both = map(Dataset.open, (dataset, other, out))
    both.verify()
    for split in SPLITS:
        assert places(both, split) == places(java, split) + places(python, split)
    languages = [example.language for example in both.examples("training")]
    assert languages[: len(languages) // 2].count("python") in (7, 8, 9)
    assert both.counts()["targets"]["load"] >= python.counts()["targets"]["load"] == 16
    assert both.language_versions == java.language_versions | python.language_versions
    assert "up to date" in cli("preprocess", dataset, other, "--out", out).err


def test_datasets_that_differ_or_would_be_replaced_are_refused(cli, dataset, tmp_path):
    other = python_dataset(cli, tmp_path, "--nosurroundings")
    result = cli("preprocess", dataset, other, "--out", tmp_path / "both")
    assert result.code == 2 and f"{other}: extracted with --surroundings False" in result.err
    result = cli("preprocess", other, dataset, "--out", other)
    assert result.code == 2 and "one of the datasets to join" in result.err


def test_evaluate_scores_each_language_apart(cli, dataset, tmp_path):
    cli("preprocess", dataset, python_dataset(cli, tmp_path), "--out", tmp_path / "both")
    result = cli("evaluate", "--data", tmp_path / "both", "--json").json
    java, python = (result["slices"][name]["examples"] for name in ("java", "python"))
    assert (java + python, python) == (result["examples"], 2)
