"""Names from a method's twins in other files, in each command that gives them."""

import json
import random
import shutil
import threading
from pathlib import Path

import pytest
from indexing import commit
from lsprotocol import types

import code2seq_tf
from code2seq_tf import Twin
from code2seq_tf.inference import exports, ranking, sharing
from code2seq_tf.project.naming import ranker
from code2seq_tf.tools.editor import server
from code2seq_tf.tools.review import Settings

BODY = """(Ledger ledger, int days) {
    for (Loan loan : ledger.loans()) {
      if (loan.age() > days) { loan.member().charge(loan.fee()); mailer.send(loan.notice()); }
    }
  }"""
NAME = "dunDebtors"  # No model could guess it from that body.


def java(owner, name, rest="", body=BODY):
    return f"class {owner} {{\n  void {name}{body}\n  {rest}\n}}\n"


@pytest.fixture
def library(project):
    """`src/Desk.java` has a method `foo`, and `src/loans/Branch.java` has its twin."""
    (project / "src/loans").mkdir()
    (project / "src/loans/Branch.java").write_text(java("Branch", NAME))
    (project / "src/Desk.java").write_text(java("Desk", "foo"))
    return project


def best(model, paths, file="Desk.java"):
    return next(one for one in model.predict(paths=paths) if file in one.file).predictions[0]


def test_a_suggestion_says_where_its_twin_is(cli, library):
    commit(library)
    first = cli("predict", "src/Desk.java", "--json").json["predictions"][0]
    twin = {"file": "src/loans/Branch.java", "line": 2, "name": NAME}
    assert (first["text"], first["twin"]) == (NAME, twin)
    assert f"{NAME}  (as at src/loans/Branch.java:2)" in cli("predict", "src/Desk.java").out
    assert "named as at src/loans/Branch.java:2" in cli("explain", "src/Desk.java").out
    assert cli("explain", "src/Desk.java", "--out", "page.html").code == 0
    assert '"place": "src/loans/Branch.java:2"' in Path("page.html").read_text(encoding="utf-8")
    absolute = best(code2seq_tf.load(), library / "src/Desk.java").twin
    assert absolute.file == str((library / "src/loans/Branch.java").resolve())


@pytest.mark.parametrize(
    ("flags", "has_twin"),
    [
        (["--model=bundled-3"], True),
        (["--noproject"], False),
        (["--model=bundled-2"], False),
        (["--model=bundled-2", "--project"], True),
        (["--model=bundled-1", "--project"], True),
        (["--beam_width=1"], True),
    ],
)
def test_an_older_model_reads_the_project_only_if_asked(cli, library, flags, has_twin):
    (row,) = (one for one in cli("predict", "src", "--json", *flags).rows if one["name"] == "foo")
    assert (NAME in [one["text"] for one in row["predictions"]]) == has_twin
    assert ("twin" in json.dumps(row)) == has_twin


def test_without_the_project_the_answers_are_those_of_the_model_before(cli, library):
    before = cli("predict", "src", "--model=bundled-2").out
    assert cli("predict", "src", "--noproject").out == before != cli("predict", "src").out
    source = java("Desk", "foo")
    assert code2seq_tf.load().predict(source) == code2seq_tf.load("bundled-2").predict(source)


@pytest.mark.parametrize(
    "flags", [["--target=doc"], ["--server=http://127.0.0.1:9"]], ids=["sentences", "server"]
)
def test_the_flag_is_refused_where_it_cannot_work(cli, library, flags):
    result = cli("predict", "src", "--project", *flags)
    assert (result.code, "--project" in result.err) == (2, True)


def test_what_counts_as_a_files_project(library, tmp_path):
    model = code2seq_tf.load()
    assert best(model, "src/Desk.java").text != NAME  # Outside git, it has the files beside it.
    shutil.copy("src/loans/Branch.java", "src/Beside.java")
    assert best(model, "src/Desk.java").twin.file == "src/Beside.java"
    Path("src/Beside.java").unlink()
    archive = shutil.make_archive(tmp_path / "all", "zip", "src")
    assert best(model, archive).twin.file == f"{archive}!loans/Branch.java"
    Path(".gitignore").write_text("loans\n")
    commit(library)
    assert best(model, "src").text != NAME


def test_a_model_that_is_kept_sees_files_change(library):
    model = code2seq_tf.load()
    assert best(model, "src").text == NAME
    Path("src/loans/Branch.java").write_text(java("Branch", "chaseLatePayers"))
    assert best(model, "src").text == "chaseLatePayers"
    shutil.rmtree("src/loans")
    assert best(model, "src").twin is None


def test_other_files_faults_are_not_the_askers(cli, library):
    Path("src/Broken.java").write_text("class Broken { void f( { ")
    Path("src/Binary.java").write_bytes(bytes(range(256)))
    Path("src/other.py").write_text("def f(): return 1")
    commit(library)
    result = cli("predict", "src/Desk.java")
    assert (result.code, result.err, NAME in result.out) == (0, "", True)


def test_a_name_that_the_class_has_is_not_offered(library):
    Path("src/Desk.java").write_text(java("Desk", "foo", f"void {NAME}(Ledger a, int b) {{ }}"))
    (method,) = (one for one in code2seq_tf.load().predict(paths="src") if one.name == "foo")
    assert NAME not in [one.text for one in method.predictions]


def test_a_twins_name_is_adapted_to_the_body(library):
    body = "() {{ lock(); pool.resize({0}Quota); audit({0}Quota); unlock(); }}"
    Path("src/loans/Branch.java").write_text(
        java("Branch", "obeyGuestCap", "", body.format("guest"))
    )
    Path("src/Desk.java").write_text(java("Desk", "foo", "", body.format("staff")))
    (method,) = (one for one in code2seq_tf.load().predict(paths="src") if one.name == "foo")
    (adapted,) = (one for one in method.predictions if one.text == "obeyStaffCap")
    assert adapted.twin.credit(adapted.text) == "after obeyGuestCap at src/loans/Branch.java:2"


@pytest.mark.parametrize(
    ("name", "twin", "spelt"),
    [
        ("mdHash", "md5Hash", "md5Hash"),
        ("MdHash", "md5Hash", "MdHash"),
        ("mdSum", "md5Hash", "mdSum"),
    ],
)
def test_a_twin_lends_its_digits(name, twin, spelt):
    assert ranking.as_twin_spells(name, "f", Twin("file", 1, twin)) == spelt


def test_a_review_suggests_the_projects_name(cli, library):
    commit(library)
    finding = cli("review", "src/Desk.java", "--json").json
    assert (finding["suggestion"], finding["twin"]["file"]) == (NAME, "src/loans/Branch.java")
    assert "%), as at src/loans/Branch.java:2 [" in cli("review", "src/Desk.java").out
    assert cli("review", "src/Desk.java", "--json", "--noproject").json["suggestion"] != NAME


def test_an_unsaved_buffer_gets_the_projects_names(library):
    Path("src/loans/Branch.java").rename("src/loans/_Branch_.java")
    commit(library)
    editor = server.create(code2seq_tf.load(), Settings())
    hover = types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown])
    asked = types.TextDocumentClientCapabilities(hover=hover)
    editor.protocol.client_capabilities = types.ClientCapabilities(text_document=asked)
    lines = java("New", "bar").split("\n")
    buffer = server.Buffer((library / "src/New.java").as_uri(), 1, "java", lines, "utf-16")
    Path("src/Desk.java").unlink()
    first = editor.hover(buffer, types.Position(1, 8)).contents.value.split("\n- ")[1]
    assert first.startswith(f"`{NAME}`") and first.endswith(r"as at \_Branch\_.java:2")


def test_index_leaves_nothing_for_predict_to_parse(cli, library, monkeypatch):
    commit(library)
    assert cli("index", "--novectors").code == 0
    monkeypatch.setattr("code2seq_tf.project.naming.profiles.of_file", None)
    assert NAME in cli("predict", "src/Desk.java").out


def test_scores_that_read_the_project_are_marked(cli, library):
    Path("src/Desk.java").write_text(java("Desk", NAME, "", BODY.replace("days", "age")))
    marked, plain = (
        cli("evaluate", "--data=src", "--json", *f).json for f in ([], ["--noproject"])
    )
    assert marked["exact_match"] > plain["exact_match"]
    assert (marked["project"], plain["project"], plain["cautions"]) == (True, False, [])
    assert "do not compare with the paper's" in marked["cautions"][0]
    both = code2seq_tf.compare("src", ["bundled-2", "bundled-3"], project=True, report="page.html")
    assert [(one["project"], one["f1"]) for one in both["models"]] == [(True, marked["f1"])] * 2
    assert "do not compare with the paper" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("other", "exact"), [("test/one", 100), ("test/two", 0), ("train/one", 0)])
def test_a_scored_method_has_twins_only_in_its_own_project(project, other, exact):
    files = {
        "test/one/Desk.java": java("Desk", NAME),
        f"{other}/deep/Branch.java": java("Branch", NAME, "", BODY.replace("days", "age")),
        "train/three/Box.java": java("Box", "run", "", "() { go(); }"),
    }
    for name, text in files.items():
        Path("all", name).parent.mkdir(parents=True, exist_ok=True)
        Path("all", name).write_text(text)
    assert code2seq_tf.evaluate("all")["exact_match"] == exact


def test_a_given_dataset_has_no_projects(cli, dataset):
    assert cli("evaluate", "--data", dataset, "--json").json["project"] is False
    result = cli("evaluate", "--data", dataset, "--project")
    assert (result.code, "--project needs source files" in result.err) == (2, True)


@pytest.mark.parametrize(
    "flags",
    [[], ["--model=bundled-2"], ["--target=doc", "--undocumented"]],
    ids=["names", "no ranker", "docs"],
)
def test_workers_give_what_one_process_gives(cli, library, monkeypatch, flags):
    Path("src/Broken.java").write_text("class Broken { void f() { int x = ; } }")
    arguments = "predict", "src", "Missing.java", *flags
    alone = cli(*arguments)
    shares = []
    monkeypatch.setattr(sharing, "SHARE", 1)
    monkeypatch.setattr(sharing, "_LEAST_MAPPED", 16)
    monkeypatch.setattr(sharing.workers, "cores", lambda: 2)
    isolated = sharing.workers.isolated

    def noted(*given):
        shares.append(isolated(*given))
        return shares[-1]

    monkeypatch.setattr(sharing.workers, "isolated", noted)
    assert cli(*arguments) == alone
    assert (alone.code, "syntax error" in alone.err) == (1, True)
    assert len(shares) > 4 and all(isinstance(made, list) for made in shares)


@pytest.mark.parametrize("command", ["predict", "index"])
def test_jobs_bounds_all_the_workers_of_a_command(cli, library, monkeypatch, command):
    threads, in_shares = set(), sharing.in_shares

    def isolated(timeout, function, share):
        threads.add(threading.current_thread())  # Each owns one worker.
        return function(share)

    monkeypatch.setattr(sharing, "in_shares", lambda files, _: in_shares(files, 1))
    monkeypatch.setattr(sharing, "_LEAST_MAPPED", 1)
    monkeypatch.setattr(sharing.workers, "cores", lambda: 64)
    monkeypatch.setattr(sharing.workers, "isolated", isolated)
    assert cli(command, "src", "--jobs", 2).code == 0
    assert len(threads) in (1, 2)
    assert cli(command, "src", "--jobs", 0).code == 2


def test_a_workers_memory_is_counted_with_its_project(cli, library, monkeypatch):
    asked = []

    def count(jobs, worker_bytes):
        asked.append(worker_bytes)
        return 2

    def most(*flags):
        assert cli("predict", "src", *flags).code == 0
        return asked[-1]

    monkeypatch.setattr(sharing, "SHARE", 1)
    monkeypatch.setattr(sharing, "_SPARE_BYTES", 0)
    monkeypatch.setattr(sharing.workers, "count", count)
    monkeypatch.setattr(sharing.workers, "isolated", lambda _, function, share: function(share))
    alone, small = most("--noproject"), most()
    Path("src/Another.java").write_text(java("Another", "chaseLatePayers"))
    assert 200e6 < alone < small < most()


def test_a_share_whose_worker_fails_is_done_here(cli, library, monkeypatch):
    alone = cli("predict", "src")
    monkeypatch.setattr(sharing, "SHARE", 1)
    monkeypatch.setattr(sharing.workers, "cores", lambda: 2)
    monkeypatch.setattr(
        sharing.workers, "isolated", lambda *_: sharing.workers.Failure("timeout", "")
    )
    assert cli("predict", "src") == alone


def test_the_probabilities_leave_room_for_other_names():
    own, generator = ranker.read(exports.locate("bundled")), random.Random(0)
    for count in range(1, 15):
        rows = [{key: generator.gauss(0, 3) for key in own.inputs} for _ in range(count)]
        probabilities = own.probabilities(rows)
        assert min(probabilities) >= 0 and sum(probabilities) <= 1 + 1e-9


def test_the_ranker_takes_all_the_evidence_and_no_other(library, monkeypatch):
    seen, table = set(), ranker.table
    body = "() {{ pool.resize({0}Quota); }}"
    rest = f"void capGuest{body.format('guest')}", f"void bar{body.format('staff')}"
    Path("src/More.java").write_text(java("More", "run", rest[0]))
    Path("src/Desk.java").write_text(java("Desk", "foo", rest[1]))
    model = code2seq_tf.load()
    monkeypatch.setattr(ranker, "table", lambda rows, keys: seen.update(*rows) or table(rows, keys))
    model.predict(paths="src")
    monkeypatch.undo()
    assert seen == set(ranker.read(model.path).inputs)


@pytest.mark.parametrize("change", [{"inputs": ["log"]}, {"network": {}}, {"network": 1}])
def test_a_damaged_ranker_is_named(tmp_path, change):
    stored = json.loads((exports.locate("bundled") / ranker.FILE).read_bytes())
    (tmp_path / ranker.FILE).parent.mkdir()
    (tmp_path / ranker.FILE).write_text(json.dumps(stored | change))
    with pytest.raises(code2seq_tf.Code2SeqError, match=r"ranker\.json: damaged"):
        ranker.read(tmp_path)
