"""A file that is not UTF-8 gives its own characters, or a message that names `--encoding`."""

import io
import logging

import pytest

from code2seq_tf.errors import UsageError
from code2seq_tf.extraction import sentences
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
    assert f"--encoding {codec}" in caplog.text if codec.startswith("cp") else guessed == original


@pytest.mark.parametrize(
    "words", ["déjà vu", "äöüÄÖÜß", "àáâãäå", "¡¿ÀÁÂ çÇ", bytes(range(0xA1, 256)).decode("latin-1")]
)
def test_western_letters_stay_western(caplog, words):
    caplog.set_level(logging.INFO)
    assert text.decode(source(words).encode("cp1252")) == source(words)
    assert "Windows-1252" in caplog.text


def test_a_file_from_two_editors_keeps_both_parts():
    assert text.decode("naïve 合計 ".encode() + "café".encode("cp1252")) == "naïve 合計 café"


def test_bytes_far_into_a_table_are_noticed(caplog):
    data = b"plain\n" * 200_000 + f"{FOREIGN['gbk']}\n".encode("gbk") * 2
    assert list(text.all_lines(io.BytesIO(data), name="t"))[-2:] == [FOREIGN["gbk"]] * 2
    assert caplog.text.count("read as GBK") == 1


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
