"""Which files belong to a project."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest
from folders import report, write
from indexing import RACK, commit, git

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import sources
from code2seq_tf.project import store, walking
from code2seq_tf.support import git as asked

OWN = ["src/Rack.java", "src/Shelf.java"]
PARTS = ["a", "b", "ab", "a.go", "B.go", "c d"]
GLOBS = [*PARTS, "*", "**", "*.go", "a*", "?", "[ab]", "[!a]*", "[[:upper:]]*", r"c\ d", "[a"]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("XDG_CONFIG_HOME", "GIT_CONFIG_GLOBAL"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "home"


def listed(folder="."):
    found = sources.entries(sources.Source(Path(folder)))
    files = ("/".join(one.route) for one in found if isinstance(one, sources.Entry))
    return sorted(file for file in files if not Path(file).name.startswith("."))


def random_rules(chance):
    def line():
        glob = "/".join(chance.choices(GLOBS, k=chance.choice([1, 1, 2, 3])))
        return chance.choice(["", "", "!", "/", "!/"]) + glob + chance.choice(["", "", "/", " "])

    return chance.choice(["\n", "\r\n"]).join(line() for _ in range(chance.randint(1, 6)))


@pytest.mark.parametrize("seed", range(30))
def test_the_files_are_those_that_git_lists(seed, tmp_path, home):
    chance, top = random.Random(seed), tmp_path / "top"
    folders = ["", "a/", "b/", "a/b/", "b/c d/", "a/b/a/"]
    files = [folder + name for folder in folders for name in ("ab", "a.go", "B.go")]
    write(top, dict.fromkeys(files, ""))
    git(top, "init", f"--object-format={chance.choice(['sha1', 'sha256'])}")
    git(top, "add", *chance.sample(files, 2))
    git(
        top,
        "update-index",
        chance.choice(["--index-version=2", "--index-version=4", "--split-index"]),
    )
    write(
        top, {f"{folder}.gitignore": random_rules(chance) for folder in chance.sample(folders, 3)}
    )
    if seed % 3 == 0:
        write(top, {".git/info/exclude": random_rules(chance)})
    if seed % 4 == 0:
        write(home, {".config/git/ignore": random_rules(chance)})
    command = ["git", "-C", top, "ls-files", "-co", "--exclude-standard"]
    theirs = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    assert listed(top) == sorted(file for file in theirs if not file.endswith(".gitignore"))


def test_ignored_files_stay_out_without_git(project, home, monkeypatch):
    write(project, {".gitignore": "*.py", "Mine.java": RACK, "secret.py": "", "forced.py": ""})
    write(home, {".gitconfig": "[core]\nexcludesFile = ~/mine", "mine": "Mine.java"})
    commit(project)
    git(project, "add", "-f", "forced.py")
    Path("link.go").symlink_to("secret.py")
    monkeypatch.setenv("PATH", "")
    assert listed() == ["forced.py", *OWN]


def test_every_command_leaves_out_an_ignored_file_and_a_dataset_says_so(cli, project, tmp_path):
    write(
        project, {".gitignore": "Local.java", "src/Local.java": "class L { void key() { a(); } }"}
    )
    git(project, "init")
    for command in ("predict", "paths", "embed"):
        assert {row["file"] for row in cli(command, "src", "--json").rows} == set(OWN)
    assert cli("preprocess", "src", "--out", tmp_path / "out", "--json").json["files"] == 2
    left_out = [(row["file"], row["detail"]) for row in report(tmp_path / "out")]
    assert left_out == [("src/Local.java", "git ignores it")]
    assert len(cli("predict", "src/Local.java", "--json").rows) == 1


@pytest.mark.parametrize(
    "rules", [{".gitignore": "data/"}, {".gitignore": "data/*"}, {"data/.gitignore": "*\n!.git*"}]
)
def test_an_ignored_folder_that_is_named_is_read_whole(project, rules):
    write(project, {"data/a/A.java": RACK, "data/rows.jsonl": "", **rules})
    commit(project)
    write(project, {"data/clone/.gitignore": "B.java", "data/clone/B.java": "", "data/clone/c": ""})
    git(project / "data/clone", "init")
    assert (listed(), listed("data")) == (OWN, ["a/A.java", "clone/c", "rows.jsonl"])
    assert walking.project_of("data") == project / "data"
    assert (walking.project_of("data/a/A.java"), walking.project_of("src")) == (None, project)


def test_a_submodule_has_its_own_rules_and_another_work_tree_stays_out(cli, project):
    write(
        project, {".gitignore": "*.go", "lib/.gitignore": "gen/", "lib/a.go": "", "lib/gen/b": ""}
    )
    commit(project / "lib")
    commit(project)
    git(project, "worktree", "add", "trees/feature")
    git(project, "add", ".")
    git(project, "clone", ".", "copy")
    assert listed() == ["lib/a.go", *OWN]
    assert listed("trees/feature") == listed("copy") == OWN
    assert "copy: left out, as it is another git work tree" in cli("predict", ".").err


def test_an_index_around_a_folder_does_not_change_its_project(cli, project):
    write(project, {"other/Secret.java": RACK.replace("storeTool", "hideMergerPrice")})
    before = cli("predict", "src", "src/Rack.java")
    shutil.rmtree(store.path_for(project).parent)
    assert cli("index", "--novectors").code == 0
    assert cli("predict", "src", "src/Rack.java") == before
    assert "Secret" not in before.out


def test_a_repository_of_dotfiles_is_no_project(project, home):
    write(home, {"notes/a.py": "", "tools/b.py": ""})
    commit(home)
    assert walking.project_of(home / "notes") == home / "notes"
    assert walking.project_of(home / "notes/a.py") is None
    commit(project)
    write(project, {"new/a.py": ""})
    assert walking.project_of("new/a.py") == project
    git(project, "config", "status.showUntrackedFiles", "no")
    assert (walking.project_of("new/a.py"), walking.project_of("src")) == (None, project)


def test_a_file_may_vanish_at_any_time(project):
    walked = walking.Selection(["src"]).walk(Extraction(), ["java"])
    first = next(walked).item
    shutil.rmtree("src")
    (second,) = (one.item for one in walked)
    assert first.identity and (second.reason, second.is_error) == ("unreadable", False)


def test_git_runs_no_program_that_a_repository_names(project, tmp_path):
    marker = tmp_path / "marker"
    program = write(tmp_path / "hooks", {"post-index-change": f"#!/bin/sh\ntouch {marker}\n"})
    program /= "post-index-change"
    program.chmod(0o755)
    write(project, {"lib/A.java": RACK})
    commit(project / "lib")
    commit(project)
    for folder, name in ((project, "outer"), (project / "lib", "inner")):
        write(folder, {".git/info/attributes": f"*.java filter={name} diff={name}"})
        for key in (f"filter.{name}.clean", f"diff.{name}.textconv", "core.fsmonitor"):
            git(folder, "config", key, program)
        git(folder, "config", f"filter.{name}.required", "true")
        git(folder, "config", "core.hooksPath", program.parent)
    os.utime("src/Shelf.java", (0, 0))
    for file in ("src/Rack.java", "lib/A.java"):
        Path(file).write_text(RACK.replace("flush", "flash"))
    changed = asked.changes(project, asked.shared_commit(project, "HEAD"))
    assert {path.name: old.content().decode() for path, old in changed.items()} == {
        "Rack.java": RACK,
        "A.java": RACK,
    }
    assert not marker.exists()


def test_a_partial_clone_fetches_only_with_plain_settings(project, tmp_path):
    commit(project)
    Path("src/Rack.java").write_text("class Rack {}")
    commit(project)
    git(project, "config", "uploadpack.allowFilter", "true")
    clone, marker = tmp_path / "clone", tmp_path / "marker"
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("GIT_NO_LAZY_FETCH", raising=False)
        git(tmp_path, "clone", "--filter=blob:none", project.as_uri(), clone)
        earlier = asked.Earlier(clone, "HEAD~1:src/Rack.java")
        git(clone, "config", "remote.origin.uploadpack", f"touch {marker}; git-upload-pack")
        with pytest.raises(asked.GitError):
            earlier.content()
        git(clone, "config", "--unset", "remote.origin.uploadpack")
        assert (earlier.content().decode(), marker.exists()) == (RACK, False)
