"""The hook for pre-commit: which files it is given, and what it installs."""

import re
import subprocess
import sys
from pathlib import Path

from code2seq_tf.extraction import languages

ROOT = Path(__file__).parents[3]
# Reviews as if only the packages that are named after the program were installed.
PROGRAM = """
import importlib.metadata, sys
listed = {"code2seq-tf", *sys.argv[1:]}
for module, packages in importlib.metadata.packages_distributions().items():
    if listed.isdisjoint(name.lower().replace("_", "-") for name in packages):
        sys.modules.setdefault(module, None)
from code2seq_tf import cli
sys.exit(cli.main(["review", ".", "--config=flags.toml", "--write_baseline=known.json"]))
"""


def hook():
    return (ROOT / ".pre-commit-hooks.yaml").read_text(encoding="utf-8")


def dependencies():
    flag, *listed = re.findall(r"(?m)^    - (.+)", hook())
    assert flag == "--no-deps"
    return listed


def test_the_hook_is_given_just_the_files_that_a_review_reads():
    (pattern,) = re.findall(r"files: '(.+)'", hook())
    endings = [ending for one in languages.LANGUAGES.values() for ending in one.extensions]
    for file in ("script", "a.csx", "a.pyi", "A.JAVA", *(f"a{ending}" for ending in endings)):
        assert bool(re.search(pattern, file)) == bool(languages.language_of(file)), file


def test_the_hook_asks_for_the_versions_that_the_package_does():
    assert set(dependencies()) < set((ROOT / "requirements.txt").read_text().splitlines())


def test_a_review_needs_no_more_than_the_hook_installs(tmp_path):
    for one in languages.LANGUAGES.values():
        sample = languages.of_file(f"a{one.extensions[0]}").sample
        (tmp_path / f"a{one.extensions[0]}").write_text(sample)
    code = "class A { /* déjà vu */ void bindInterger(Integer n) { bind(n); } }"
    (tmp_path / "B.java").write_bytes(code.encode("cp1252"))
    (tmp_path / "flags.toml").write_text('[review]\nenable = ["project-word"]')
    names = [re.match(r"[\w-]+", line)[0] for line in dependencies()]
    command = [sys.executable, "-c", PROGRAM, *names]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "bindInteger" in done.stdout) == (0, True), done.stderr
