"""The rules that read the whole project."""

import subprocess

import pytest

import code2seq_tf
from code2seq_tf.extraction.reading import Document
from code2seq_tf.tools.review import Reviewer, Settings, findings_in
from code2seq_tf.tools.review.scope import ReviewScope

ON = Settings(enable=["project-word"])
THINGS = "Ant Bee Cat Dog Elk Fox Gnu Hen Owl Yak".split()
HABITS = "".join(f"void remove{one}URL() {{ run(); }}\n" for one in THINGS)


def reviewed(folder, other, member, model=None, settings=ON):
    """The findings in one file of a work tree whose other file is not under review."""
    (folder / "Other.java").write_text(f"class Other {{ {other} }}", encoding="utf-8")
    (folder / "Own.java").write_text(f"class Own {{ {member} }}", encoding="utf-8")
    for command in ("init -q", "add Other.java"):
        subprocess.run(["git", "-C", folder, *command.split()], check=True)
    reviewer = Reviewer(model, settings)
    return reviewer.review(ReviewScope(reviewer, [str(folder / "Own.java")]).files).findings


@pytest.mark.parametrize(
    ("other", "member", "expected"),
    [
        (
            HABITS,
            "void deleteVault(Vault v) { vaults.drop(v); }",
            'deleteVault has "delete", where the project has "remove" by 10 names to 1; '
            "consider removeVault",
        ),
        (
            HABITS,
            "void openUrl() { run(); }",
            'openUrl has "Url", where the project has "URL" by 10 names to 1; consider openURL',
        ),
        (HABITS, "void deleteVault(Vault v) { disk.delete(v); }", None),
        (HABITS + "void sendUrl() { run(); }", "void openUrl() { run(); }", None),
    ],
)
def test_a_project_and_a_lone_document_give_the_same_finding(tmp_path, other, member, expected):
    messages = [expected] if expected else []
    assert [one.message for one in reviewed(tmp_path, other, member)] == messages
    document = Document(f"class Own {{ {other} {member} }}", "Own.java")
    assert [one.message for one in findings_in(None, document, ON)] == messages
    assert findings_in(None, document) == []  # The rule is off by default.


@pytest.mark.parametrize(
    ("other", "member", "suggestions"),
    [
        ("", "void togfleAll() { flip(); }", []),
        ("int toggle, toggleOne, canToggle;", "void togfleAll() { flip(); }", ["toggleAll"]),
        ("", "void addFramgent() { grow(); }", ["addFragment"]),
        ("int aFramgent, bFramgent, cFramgent, dFramgent;", "void addFramgent() { grow(); }", []),
    ],
)
def test_other_files_tell_a_slip_from_a_term(tmp_path, other, member, suggestions):
    found = reviewed(tmp_path, other, member, code2seq_tf.load(), Settings())
    assert [one.suggestion for one in found] == suggestions


def test_the_default_rules_build_no_index_and_survive_a_deleted_file(tmp_path, monkeypatch):
    monkeypatch.delattr("code2seq_tf.tools.review.codebase.Catalogue")
    model = code2seq_tf.load()
    reviewed(tmp_path, "", "", model, Settings())
    (tmp_path / "Other.java").unlink()
    reviewer = Reviewer(model)
    opened = reviewer.open(Document("void addFramgent() { grow(); }"), tmp_path / "New.java")
    assert [one.suggestion for one in reviewer.review([opened]).findings] == ["addFragment"]
