"""`code2seq review` as a team uses it: on a repository, a change and a baseline."""

import io
import shutil
import subprocess
from pathlib import Path

import pytest

from code2seq_tf.inference import exports
from code2seq_tf.tools.review import scope

BAD = "class A {\n  void doIt() { open(); }\n  int size() { return size; }\n}\n"


def write(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text, encoding="utf-8")


def git(*arguments):
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.com", "-c", "commit.gpgsign=false"]
    subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)


def commit():
    git("add", "-A")
    git("commit", "-m", "Change")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def repository():
    if not shutil.which("git"):
        pytest.skip("needs git")
    git("init", "-b", "main")
    write("src/A.java", BAD)
    commit()


@pytest.fixture
def review(cli):
    return lambda *flags: cli("review", "--model=bundled-1", *flags)


@pytest.fixture
def found(review):
    return lambda *flags: [f"{r['file']}:{r['name']}" for r in review("--json", *flags).rows]


def test_the_three_formats(review):
    write("My Safe.java", BAD)
    result = review(".", "--fail_on_findings")
    assert (result.code, result.out.startswith("My Safe.java:2: doIt is a placeholder")) == (
        1,
        True,
    )
    assert result.err.splitlines()[-1] == "Reviewed 2 of 2 methods in 1 file: 1 finding."
    row = review(".", "--json").json
    assert row["rule"] == "placeholder-name"
    (run,) = review(".", "--format=sarif").json["runs"]
    (result,) = run["results"]
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "My%20Safe.java"},
        "region": {"startLine": 2, "startColumn": 8, "endLine": 2, "endColumn": 12},
    }
    assert result["partialFingerprints"] == {"code2seqMethod/v1": row["fingerprint"]}
    rule = run["tool"]["driver"]["rules"][result["ruleIndex"]]
    assert rule["id"] == result["ruleId"]
    assert rule["fullDescription"]["text"] and rule["help"]["text"]


def test_the_model_suggests_a_name_that_is_likely_enough_in_a_language_that_it_reads(review):
    write("A.java", "class A { boolean foo() { return items.isEmpty(); } }")
    write("b.py", "def foo(): return 1")
    assert [row["suggestion"] for row in review(".", "--json").rows] == ["isEmpty", ""]
    assert review("A.java", "--json", "--min_confidence=1").json["suggestion"] == ""


@pytest.mark.parametrize("rule", ["name-does-not-fit", "set-only-reads", "stale-copy"])
def test_a_deleted_rule_is_passed_over_in_a_config_and_refused_as_a_flag(review, rule):
    write("A.java", BAD.replace("int size()", "String isOpen()"))
    write("c.toml", f'[review]\nenable = ["{rule}"]\ndisable = ["{rule}", "is-not-boolean"]')
    result = review("A.java", "--json", "--config=c.toml")
    assert (result.code, result.json["name"]) == (0, "doIt")
    assert f"the rule {rule} no longer exists" in result.err
    for flags in ([f"--enable={rule}"], ["--disable", rule]):
        result = review("A.java", "--config=c.toml", *flags)
        assert (result.code, "must be one of" in result.err) == (2, True)


def test_a_model_that_holds_a_judge_still_opens(cli):
    write("A.java", BAD)
    model = shutil.copytree(exports.locate("bundled-1"), Path("model"))
    write(model / "assets.extra/judge.json", "not even JSON")
    assert cli("review", "A.java", "--model", model, "--json").json["name"] == "doIt"


def test_an_implementation_is_skipped_wherever_its_interface_is(repository, found):
    write("api/Task.java", "interface Task { void doIt(); }")
    write("api/Job.java", "interface Job<T extends Other> extends Task {}")
    write("src/B.java", "class B implements Job<B> { public void doIt() {} public void foo() {} }")
    write("lib/base.py", "class Base:\n  def do_it(self): pass  # code2seq: ignore")
    write("src/c.py", "from lib.base import Base\nclass C(Base):\n  def do_it(self): pass")
    commit()
    assert found("src/B.java", "src/c.py") == ["src/B.java:foo"]
    assert found(".") == ["src/A.java:doIt", "src/B.java:foo"]


def test_excluded_and_ignored_files_and_tests_are_skipped(repository, found, review):
    for file in ("made/B.java", "src/old/C.java", "src/D.gen.java", "src/ATest.java"):
        write(file, BAD)
    write(".gitignore", "made/\n")
    write("review.toml", '[review]\nexclude = ["src/**/old/", "*.gen.java"]')
    assert found(".", "--config=review.toml") == ["src/A.java:doIt"]
    assert found("made") == ["made/B.java:doIt"]
    assert review("src/old/C.java", "--exclude=old", "--fail_on_findings").code == 0


@pytest.mark.parametrize(
    ("glob", "is_match"),
    [
        *((glob, True) for glob in ("old", "./src/", "old/A.java", "src/*.java", "*.java")),
        *((glob, True) for glob in ("src/**/old", "**/src/**", "{here}/src", "{here}/*.java")),
        *((glob, False) for glob in ("ol", "A", "src/A.java", "/src", ".", ".*", "")),
        ("**/build/**", False),  # That folder is above the working one.
    ],
)
def test_a_glob_matches_any_run_of_a_paths_parts(tmp_path, monkeypatch, glob, is_match):
    here = tmp_path / "build" / "repository"
    here.mkdir(parents=True)
    monkeypatch.chdir(here)
    assert scope.is_excluded("src/old/A.java", [glob.format(here=here)]) == is_match


def test_the_folders_above_a_project_neither_exclude_it_nor_make_it_a_test(
    found, tmp_path, monkeypatch
):
    project = tmp_path / "build/tests/project"
    write(project / "A.java", BAD)
    write(project / "tests/Helper.java", BAD)
    monkeypatch.chdir(project)
    assert found(".", "--exclude=build") == ["A.java:doIt"]
    assert found(project, "--exclude=build") == [f"{project / 'A.java'}:doIt"]
    monkeypatch.chdir("tests")
    assert found("../A.java", "--exclude=build") == ["../A.java:doIt"]


def test_a_diff_has_only_the_methods_that_changed(repository, found, review):
    unchanged = review("--diff=HEAD", "--fail_on_findings")
    assert (unchanged.code, "0 of 0 changed methods" in unchanged.err) == (0, True)
    git("mv", "src/A.java", "src/Ä b.java")
    write("src/Ä b.java", "\n\n" + BAD.replace("\n}", "\n  void foo() { shut(); }\n}"))
    write("New.java", BAD)
    assert found("--diff=HEAD") == ["New.java:doIt", "src/Ä b.java:foo"]
    assert found("--diff=HEAD", "src") == ["src/Ä b.java:foo"]
    commit()
    write("New.java", BAD.replace("open();", ""))
    assert found("--diff=HEAD") == ["New.java:doIt"]


def test_before_the_first_commit_everything_is_new(found):
    git("init")
    write("A.java", BAD)
    git("add", "A.java")
    write("B.java", BAD)
    assert found("--diff=HEAD") == ["A.java:doIt", "B.java:doIt"]


def test_a_diff_leaves_out_the_folders_that_a_whole_review_does(repository, found, review):
    write("vendor/x/v.go", "package p\nfunc doIt(a int) int { return a + 1 }")
    for file in ("dist/d.js", "node_modules/z/i.js", "env/lib/e.js"):
        write(file, "function doIt(a) { return a + 1 }")
    write("env/pyvenv.cfg", "")
    write("notes.rb", "")
    assert found(".") == ["src/A.java:doIt"]
    assert review("--diff=HEAD", "--fail_on_findings").code == 0
    assert review("--diff=HEAD", "--fail_on_findings", "notes.rb").code == 0
    assert review("--diff=HEAD", "Gone.java").code == 1
    write("script", "def do_it(a): return a + 1")
    assert found("--diff=HEAD", "--language=python", "script") == ["script:do_it"]


def test_a_diff_asks_once_about_each_named_file(repository, found, monkeypatch):
    files = [f"src/F{number}.java" for number in range(40)]
    for file in files:
        write(file, BAD)
    asked, language_of = [], scope.languages.language_of
    monkeypatch.setattr(scope.languages, "language_of", lambda f: asked.append(f) or language_of(f))
    assert len(found("--diff=HEAD", *files)) == 40
    assert len(asked) < 40 * 10


def test_a_diff_enters_a_submodule_or_says_that_it_cannot(repository, found, review):
    write("lib/B.java", BAD)
    for command in ("init", "add -A", "commit -m Start"):
        git("-C", "lib", *command.split())
    git("add", "lib")
    assert found("--diff=HEAD") == ["lib/B.java:doIt"]
    commit()
    write("lib/B.java", BAD.replace("size()", "foo()"))
    assert found("--diff=HEAD") == ["lib/B.java:foo"]
    git("-C", "lib", "commit", "-am", "Change")
    commit()
    assert found("--diff=HEAD~1") == ["lib/B.java:foo"]
    Path("lib/.git").rename(".git/lib")
    assert "lib: this submodule changed, and is not reviewed" in review("--diff=HEAD~1").err


def test_a_clone_that_is_too_shallow_is_named(repository, review, tmp_path, monkeypatch):
    git("branch", "topic")
    write("src/B.java", BAD)
    commit()
    git("clone", "--depth=1", "--no-single-branch", tmp_path.as_uri(), "shallow")
    monkeypatch.chdir("shallow")
    assert "its tip is used" in review("--diff=origin/topic").err


def test_a_diff_leaves_out_what_the_other_branch_did(repository, found):
    git("branch", "topic")
    write("src/A.java", BAD.replace("doIt", "start"))
    commit()
    git("checkout", "topic")
    assert found("--diff=main") == found("--diff=main...HEAD") == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--diff=nowhere"], "'nowhere' is not a commit"),
        (["--diff=--output=x"], "is not a commit"),
        (["--diff=HEAD", "-"], "takes only files and folders"),
        (["--diff=HEAD", "--write_baseline=known.json"], "cannot go with --diff"),
        (["src", "--disable=typo"], "--disable must be one of"),
        (["src", "--enable=typo"], "--enable must be one of"),
        ([], "give a PATH"),
    ],
)
def test_a_wrong_call_is_explained(repository, review, flags, message):
    result = review(*flags)
    assert (result.code, message in result.err) == (2, True)


def test_a_baseline_hides_known_findings_though_lines_move(found, review, monkeypatch):
    write("src/A.java", BAD)
    assert review("src", "--write_baseline=known.json", "--fail_on_findings").code == 0
    write("src/A.java", "\n\n" + BAD.replace("open(); }", "shut(); } void doIt(int n) {}"))
    write("src/B.java", BAD)
    known = Path("known.json")  # as an editor on Windows saves it
    known.write_bytes(b"\xef\xbb\xbf" + known.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.chdir("src")
    assert found(".", "--baseline=../known.json") == ["A.java:doIt", "B.java:doIt"]
    assert "2 findings, and 1 in the baseline." in review(".", "--baseline=../known.json").err


def test_a_baseline_follows_a_method_through_a_new_parameter_or_another_rule(found, review):
    write("a.ts", "function foo(a: number) { return a }\nfunction isA(): void { go() }")
    review(".", "--write_baseline=known.json")
    write("known.json", Path("known.json").read_text().replace("is-not-boolean", "set-only-reads"))
    write("a.ts", "function foo(n: number) { return n }\nfunction isA(): void { go() }")
    assert found(".", "--baseline=known.json") == []
    write("a.ts", "function foo(n: number) { return n }\nclass B { foo() { go() } }")
    assert found(".", "--baseline=known.json") == ["a.ts:foo"]


def test_a_notebook_in_another_language_blocks_no_commit(review):
    write("r.ipynb", '{"cells": [], "metadata": {"kernelspec": {"language": "R"}}}')
    result = review("r.ipynb", "--fail_on_findings")
    assert (result.code, "not in Python" in result.err) == (0, True)


def test_a_baseline_replaces_nothing_else_and_is_checked(review):
    write("A.java", BAD)
    assert review(".", "--write_baseline=A.java").code == 1
    assert Path("A.java").read_text() == BAD
    assert review("A.java", "Gone.java", "--write_baseline=known.json").code == 1
    assert "no such baseline" in review(".", "--baseline=known.json").err
    for content in ("[", '{"format_version": 9}', '{"format_version": 1, "known_findings": [1]}'):
        write("known.json", content)
        result = review(".", "--baseline=known.json")
        assert (result.code, result.err.startswith("error: known.json")) == (1, True)


def test_to_read_nothing_is_a_failure_in_ci(review, monkeypatch):
    write("ruby/a.rb", "def foo; end")
    write("Broken.java", "%% not code {")
    write("none/notes.txt", "")
    write("Empty.java", "interface Empty {}")
    assert (review("ruby").code, "no source code" in review("ruby").err) == (0, True)
    for path, code in (
        ("ruby", 1),
        (shutil.make_archive("empty", "zip", "none"), 1),
        ("Broken.java", 1),
        ("Empty.java", 0),
    ):
        assert review(path, "--fail_on_findings").code == code
    patch = b"diff --git a/A.java b/A.java\n--- a/A.java\n+++ b/A.java\n@@ -1 +1 @@\n+void f() {}\n"
    for piped, code in ((patch, 1), (b"", 0)):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped)))
        result = review("-", "--fail_on_findings")
        assert (result.code, "use --diff" in result.err) == (code, bool(code))
