"""A file that is not UTF-8 gives its own characters, or a message that names `--encoding`."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import languages, sentences
from code2seq_tf.support import text
from code2seq_tf.support.progress import log

FOREIGN = {
    "gbk": "文件不存在，无法打开这个目录",  # noqa: RUF001
    "shift_jis": "ファイルを表示できませんでした",
    "euc_kr": "파일을 찾을 수 없습니다",
    "cp1251": "Файл не найден в этой папке",
    "cp1250": "Nie można otworzyć żądanego pliku",
}


def source(words):
    return f'class A {{ String hint() {{ return "{words}"; }} }}\n'


@pytest.mark.parametrize("codec", FOREIGN)
def test_other_letters_never_come_in_silence(caplog, codec):
    original = source(FOREIGN[codec])
    assert text.decode(original.encode(codec), codec) == original
    assert not caplog.text
    guessed = text.decode(original.encode(codec), name="A.java")
    assert "A.java: not UTF-8" in caplog.text and "--encoding" in caplog.text
    assert (guessed == original) != codec.startswith("cp")  # One-byte encodings are not told apart.


@pytest.mark.parametrize("codec", ["gbk", "shift_jis", "euc_kr"])
def test_one_foreign_line_in_much_code_is_read(codec):
    original = source("plain") * 2000 + source(FOREIGN[codec])
    assert text.decode(original.encode(codec)) == original


@pytest.mark.parametrize("shift", [0, 1])
def test_the_start_of_a_table_may_end_inside_a_character(shift):
    lines = ["x" * ((1 << 20) - 200 + shift), FOREIGN["gbk"] * 20]
    assert list(text.all_lines(io.BytesIO("\n".join(lines).encode("gbk")))) == lines


@pytest.mark.parametrize("words", ["déjà vu", "äöüÄÖÜß", "não é", "¡¿ÀÁÂ çÇ", "“© 2004”"])
def test_western_letters_stay_western(caplog, words):
    assert text.decode(source(words).encode("cp1252")) == source(words)
    assert "read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("saved", "stated", "read", "warning"),
    [
        ("cp1252", "utf-8", "caf\ufffd", "not valid utf-8"),
        ("utf-8", "cp1252", "cafÃ©", "looks like UTF-8"),
        ("utf-8", "ascii", "caf\ufffd\ufffd", "looks like UTF-8"),
        ("utf-16-be", "utf-16", "café", "read as utf-16-be"),
        ("utf-8-sig", "cp1252", "café", ""),
        ("utf-16", "utf-8", "café", ""),
    ],
)
def test_only_a_byte_order_mark_overrules_a_stated_encoding(caplog, saved, stated, read, warning):
    data = source("café").encode(saved)
    assert text.decode(data, stated) == source(read)
    assert list(text.all_lines(io.BytesIO(data), stated, "t")) == [source(read).strip()]
    assert [warning in message for message in caplog.messages] == [True, True] * bool(warning)


def test_python_without_a_coding_line_states_no_encoding():
    python = languages.load("python")
    assert python.decode("a = 1\nb = 2\ncafé = 3\n".encode("cp1252")).endswith("café = 3\n")
    assert python.stated_encoding(b"# coding: utf-8\n") == "utf-8"


@pytest.mark.parametrize("plain", [(1 << 20) - 3, 1 << 20, 2_500_000])
@pytest.mark.parametrize(
    ("codec", "words"), [("cp1252", "Größe für Café"), ("utf-8", "é"), ("gbk", FOREIGN["gbk"])]
)
def test_the_first_foreign_letters_decide_however_late_they_come(plain, codec, words):
    lines = ["x" * plain, words]
    assert list(text.all_lines(io.BytesIO("\n".join(lines).encode(codec)))) == lines


@given(st.text("aé文\n\r", max_size=40), st.sampled_from(["\n", "\r"]))
def test_no_border_between_blocks_changes_the_lines(rest, end):
    data = f"a{end}bcdefg{rest}".encode()
    expected = list(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=end.strip("\r") or None))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_HEAD_BYTES", 8)
        assert list(text.pieces(io.BytesIO(data))) == expected


def test_bytes_far_into_a_table_are_noticed_once(caplog):
    data = "\ufffd\n".encode() + b"plain\n" * 200_000
    assert len(list(text.all_lines(io.BytesIO(data), name="t"))) == 200_001
    assert not caplog.messages
    lines = list(text.all_lines(io.BytesIO(data + b"caf\xe9\n" * 2), name="t"))
    assert lines[-2:] == ["caf\ufffd"] * 2
    assert caplog.messages == [
        "t: some bytes are not valid utf-8 and were replaced; see --encoding"
    ]


@pytest.mark.parametrize("name", ["klingon", "base64", "idna", "\0"])
def test_an_unknown_encoding_is_a_wrong_call(name):
    with pytest.raises(UsageError, match="--encoding"):
        text.decode(b"a", name)


def test_escape_codes_do_not_reach_the_terminal(caplog):
    assert text.printable("a\x1b[2J\n\udcff.java") == r"a\x1b[2J\n\udcff.java"
    log.warning("%s\n  100%%", "a\x1b]0;\x07")
    assert caplog.messages == ["a\\x1b]0;\\x07\n  100%"]


def test_a_caption_without_spaces_is_several_words_and_joins_again():
    words = sentences.caption_words("ファイルをJSONで保存する")
    assert words == ["ファイル", "を", "json", "で", "保", "存", "す", "る"]
    assert sentences.join(words) == "ファイルを json で保存する"
    assert sentences.caption_words("नया पन्ना") == ["नया", "पन्ना"]
