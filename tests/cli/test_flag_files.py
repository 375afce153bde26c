"""`--config` and `--flagfile`."""

from pathlib import Path

import pytest

SOURCE = "class Shelf { int f() { return size; } }"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("My A.java").write_text(SOURCE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_sets_flags_and_the_command_line_wins(cli, encoding):
    config = (
        "json = true\r\nbeam_width = 4\r\n[predict]\r\nbeam-width = 2\r\n[train]\r\nseed = 1\r\n"
    )
    Path("c.toml").write_bytes(config.encode(encoding))
    assert len(cli("predict", "My A.java", "--config", "c.toml").json["predictions"]) == 2
    given = cli("predict", "--beam_width=3", "--config=c.toml", "My A.java")
    assert len(given.json["predictions"]) == 3


def test_a_flag_file_stands_in_its_place(cli):
    Path("a.flags").write_text(
        "\ufeff# A comment\n\n --beam_width 2 \n--flagfile=b.flags\n", "utf-8"
    )
    Path("b.flags").write_text("// Another\n--json=true\nMy A.java\n")
    assert len(cli("predict", "--beam_width=3", "--flagfile=a.flags").json["predictions"]) == 2
    assert len(cli("predict", "--flagfile", "a.flags", "--beam_width=3").json["predictions"]) == 3


@pytest.mark.parametrize(
    ("flag", "content"),
    [
        ("--config", "class_name = false\nquiet = false"),
        ("--flagfile", "--noclass_name"),
        ("--flagfile", "--class_name=false"),
    ],
)
def test_a_switch_can_be_turned_off(cli, flag, content):
    Path("f").write_text(content)
    assert "shelf" in cli("paths", "My A.java").out
    result = cli("paths", "My A.java", flag, "f")
    assert (result.code, "size" in result.out, "shelf" in result.out) == (0, True, False)


@pytest.mark.parametrize(
    ("flag", "content", "message"),
    [
        ("--config", None, "f: cannot read"),
        ("--config", "model = bundled", "f: not TOML"),
        ("--config", "a = " + "[" * 5000, "f: not TOML"),
        ("--config", "beam = 2", "f: predict has no flag --beam"),
        ("--config", "[predikt]", "f: the table [predikt] is not named after a command"),
        ("--config", "json = 'maybe'", "f: json must be true or false"),
        ("--config", "model = true", "f: model must be a number or a string"),
        ("--config", "config = 'f'", "f: a config cannot name another"),
        ("--config", "beam_width = 'wide'", "--beam_width: invalid int value"),
        ("--flagfile", "\n--beam=2", "f:2: predict has no flag --beam"),
        ("--flagfile", "--flagfile=./f", "f: this flag file includes itself"),
        ("--encoding", None, "--encoding must be a text encoding"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_file_is_a_wrong_call(cli, flag, content, message):
    if content is not None:
        Path("f").write_text(content)
    result = cli("predict", "My A.java", flag, "f")
    assert (result.code, message in result.err) == (2, True), result.err
