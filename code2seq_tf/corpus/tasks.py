"""A worker's share of preprocessing: files or lines in, finished records out."""

import dataclasses
import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from code2seq_tf.config import Corpus, Extraction
from code2seq_tf.corpus import c2s, counting, pairs, records
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import contexts, examples, languages, sentences
from code2seq_tf.extraction.contexts import Example, Skip
from code2seq_tf.extraction.examples import Extracted
from code2seq_tf.support import encodings, text

NOTE = "note"  # the kind of a report's line about something that was read all the same
POSITION_BITS = 56


class Item(NamedTuple):
    """A source file, or one line of a `.c2s`, JSON Lines or CodeNN file."""

    file_id: int
    file: str
    form: str  # a language's name, "c2s", "jsonl" or "codenn"
    content: bytes | str
    line: int = 0
    references: tuple[str, ...] = ()  # from a file of references, in place of the line's own

    def skip(self, reason: str, detail: str, line: int = 0) -> Skip:
        return Skip("method" if self.line else "file", self.file, self.line or line, reason, detail)


class EncodedExample(NamedTuple):
    """An example as the spool keeps it."""

    file_id: int
    line: int
    position: int  # a random number that fixes its place in the shuffle
    fingerprint: bytes
    language: str
    contexts: int
    record: bytes


def _from_source(item: Item, extraction: Extraction, corpus: Corpus) -> Iterator[Extracted | Skip]:
    assert isinstance(item.content, bytes)
    stated = corpus.encoding or languages.load(item.form).stated_encoding(item.content)
    choice = encodings.choose(item.content, stated)
    source = text.decode_as(item.content, choice)
    if choice.note:
        reason = "guessed_encoding" if choice.is_guess else "doubtful_encoding"
        yield Skip(NOTE, item.file, 0, reason, choice.note)
    found = False
    for result in examples.extract(source, item.file, item.form, extraction, keep_flawed=False):
        found = True
        yield result
    if not found:
        yield item.skip("no_methods", "no method in this file")


def _from_c2s(item: Item, line: str) -> Example:
    example = contexts.parse_line(line, item.file, item.line)
    example.target = c2s.split_target(example.target)
    if not example.target:
        raise InputError("name_without_words", "the target has no words")
    return example


def _from_pair(item: Item, line: str, extraction: Extraction, corpus: Corpus) -> Extracted | Skip:
    if item.form == "codenn":
        pair = pairs.parse_codenn(line)
    else:
        pair = pairs.parse_json(line, corpus, needs_text=extraction.target != "name")
    language = pair.language or corpus.language
    if corpus.language and language != corpus.language:
        raise InputError("other_language", f"the code is {language}, not {corpus.language}")
    if language not in languages.LANGUAGES:
        known = ", ".join(languages.LANGUAGES)
        problem = f"cannot read {language}" if language else "the row does not name its language"
        raise InputError("unknown_language", f"{problem}; --language takes {known}")
    texts = [" ".join(sentence.split()) for sentence in item.references or pair.texts]
    texts = [sentence for sentence in texts if sentences.caption_words(sentence)]
    if not pair.code.strip() or (not texts and extraction.target != "name"):
        raise InputError("empty_pair", "the code or the text is empty")
    code = text.decode(pair.code.encode("utf-8", "replace"), "utf-8")
    if extraction.target != "caption":
        return _from_method(item, code, texts, language, extraction)
    result = examples.extract_snippet(code, item.file, item.line, language, extraction)
    if isinstance(result, Skip):
        return result
    example = result.example
    example.name, example.references = pair.key, texts
    example.target = sentences.caption_words(texts[0])
    example.fingerprint = examples.fingerprint(" ".join(example.target), example.fingerprint)
    return result


def _from_method(
    item: Item, code: str, texts: list[str], language: str, extraction: Extraction
) -> Extracted | Skip:
    """A row's first method, with its own name or the row's first sentence as the target."""
    results = examples.extract(code, item.file, language, extraction)
    found = next(results, None) or item.skip("no_methods", "the row's code holds no method")
    if isinstance(found, Skip):
        return item.skip(found.reason, found.detail)
    # The row's text stands for the doc comment, so the code need not have one.
    if found.flaw and not found.flaw.reason.endswith("_doc"):
        return item.skip(found.flaw.reason, found.flaw.detail)
    example = dataclasses.replace(found.example, line=item.line)
    if extraction.target == "doc":
        example.target = sentences.doc_words(sentences.first_sentence(texts[0]))
        if not example.target:
            return item.skip("empty_doc", "the row's text has no words")
    return found._replace(example=example)


def _strings(found: Extracted) -> set[str]:
    """The terminals that the method has only in string literals."""
    nodes = list(
        zip(map(counting.is_string, found.method.tree.labels), found.terminals, strict=True)
    )
    code = {terminal for is_string, terminal in nodes if not is_string}
    return {terminal for _, terminal in nodes} - code


def _encoded(item: Item, example: Example, strings: set[str] | None = None) -> EncodedExample:
    # The place in the shuffle does not depend on where the sources are kept.
    seed = b"%d %d %b" % (item.file_id, example.line, example.fingerprint)
    digest = hashlib.blake2b(seed, digest_size=POSITION_BITS // 8).digest()
    return EncodedExample(
        item.file_id,
        example.line,
        int.from_bytes(digest, "big"),
        example.fingerprint,
        example.language,
        len(example.contexts) + len(example.surroundings),
        records.encode(example, strings),
    )


def _results(item: Item, extraction: Extraction, corpus: Corpus) -> list[EncodedExample | Skip]:
    def finished(found: Extracted | Skip) -> EncodedExample | Skip:
        if isinstance(found, Skip):
            return found
        has_labels = found.example.contexts or found.example.tree
        return _encoded(item, found.example, None if has_labels else _strings(found))

    try:
        if isinstance(item.content, bytes):
            return list(map(finished, _from_source(item, extraction, corpus)))
        if len(item.content) > text.MAX_LINE_CHARACTERS:
            raise InputError("too_large", f"over {text.MAX_LINE_CHARACTERS:,} characters")
        if item.form == "c2s":
            return [_encoded(item, _from_c2s(item, item.content))]
        return [finished(_from_pair(item, item.content, extraction, corpus))]
    except InputError as error:
        return [item.skip(error.reason, error.detail, error.line)]


def process(
    items: list[Item], extraction: Extraction, corpus: Corpus
) -> list[EncodedExample | Skip]:
    return [result for item in items for result in _results(item, extraction, corpus)]
