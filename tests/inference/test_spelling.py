import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf.config import Architecture, Corpus, Extraction
from code2seq_tf.corpus import pairs
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.languages import LANGUAGES
from code2seq_tf.extraction.reading import Document, MethodReader
from code2seq_tf.inference import prose, ranking
from code2seq_tf.inputs.blueprint import Blueprint
from code2seq_tf.inputs.vocabulary import Vocabularies
from code2seq_tf.tools import review
from code2seq_tf.tools.review import Reviewer
from code2seq_tf.tools.review.files import ParsedFile


def first_method(code, file):
    reader = MethodReader(Extraction(), list(LANGUAGES), None)
    return next(reader.read_document(Document(code, file)))


def python_method(name):
    return f"class A:\n    def {name}(self):\n        return self.x\n"


@pytest.mark.parametrize(
    ("file", "code", "words", "name"),
    [
        ("a.py", python_method("f"), "len", "__len__"),
        ("a.py", "def f(x):\n    return x\n", "len", "len"),
        ("a.py", python_method("f"), "add", "add"),
        ("a.py", python_method("__mul__"), "add", "__add__"),
        ("a.py", python_method("__len__"), "size", "size"),
        ("a.py", python_method("_f"), "get size", "_get_size"),
        ("a.py", python_method("f"), "set up", "setUp"),
        ("a.py", python_method("md5_sum"), "md sum", "md5_sum"),
        ("a.cs", "class A { async Task<int> F() => await G.ReadAsync(); }", "load", "LoadAsync"),
        ("a.cs", "class A { Task F() => G.ReadAsync(); }", "load async", "LoadAsync"),
        ("a.cs", "class A { Task F() => G.Read(); }", "load", "Load"),
        ("a.cs", "class A { [Fact] Task F() => G.ReadAsync(); }", "loads", "Loads"),
        ("a.cs", "class A { int F() => G.ReadAsync().Result; }", "load async", "Load"),
        ("A.java", "class A { int f() { return baseURL; } }", "get url", "getURL"),
        ("A.java", "class A { int f() { return baseUrl + URL_X; } }", "get url", "getUrl"),
        ("A.java", "class A { int f() { return baseURL; } }", "url of", "urlOf"),
        ("a.go", "package a\nfunc F() int { return x }", "user id", "UserID"),
        ("a.go", "package a\nfunc f() int { return nodeId }", "user id", "userId"),
        ("a.js", "class A { _f() { return this.x; } }", "get size", "_getSize"),
        ("a.ts", "class A { #f() { return this.x; } }", "get size", "#getSize"),
    ],
)
def test_a_name_is_spelt_as_its_language_and_its_file_would(file, code, words, name):
    found = first_method(code, file)
    spelt = languages.of_file(file).name_for(words.split(), found.extracted.method, code)
    in_review = ParsedFile(Reviewer(None).open(Document(code, file)))
    assert spelt == in_review.spelled_for(in_review.methods[0], words.split()) == name


def test_a_finding_in_go_offers_an_initialism_in_capitals():
    code = "package a\nfunc (s *Safe) GetURL(u string) { s.url = u }"
    (finding,) = review.findings_in(None, Document(code, "a.go"))
    assert finding.suggestion == "SetURL"


@pytest.mark.parametrize(
    ("file", "code", "word", "is_usable"),
    [
        ("a.go", "package a\nfunc f() int { return x }", "type", False),
        ("a.go", "package a\nfunc f() int { return x }", "select", False),
        ("a.go", "package a\nfunc F() int { return x }", "type", True),
        ("a.go", "package a\nfunc f() int { return x }", "native", True),
        ("A.java", "class A { int f() { return x; } }", "native", False),
        ("A.java", "class A { int f() { return x; } }", "type", True),
        ("a.cs", "class A { int F() => x; }", "lock", True),
        ("a.py", python_method("f"), "import", False),
        ("a.py", python_method("_f"), "import", True),
        ("a.js", "function f() { return x }", "delete", False),
        ("a.ts", "class A { f() { return x } }", "delete", True),
    ],
)
def test_a_keyword_is_no_name(file, code, word, is_usable):
    found = first_method(code, file)
    assert (word not in ranking.Unusable(found.example, found.extracted.method)) == is_usable
    parsed = ParsedFile(Reviewer(None).open(Document(code, file)))
    (method,) = parsed.methods
    assert parsed.is_free(method, parsed.spelled_for(method, [word])) == is_usable


@pytest.mark.parametrize("beam_width", [1, 5])
def test_another_suggestion_takes_the_place_of_a_keyword(beam_width):
    model = code2seq_tf.load("bundled-2")
    code = Document("package a\nfunc (n *Node) kind() Type { return n.Type }", "a.go")
    line = model.blueprint.line(next(model.read(code)).example)
    assert ["type"] in [words for words, _ in model.backend.search([line], beam_width)[0]]
    (method,) = model.predict(code, beam_width=beam_width)
    texts = [one.text for one in method.predictions]
    assert "type" not in texts and len(texts) == beam_width


@pytest.mark.parametrize(
    ("stated", "language"),
    [
        ("py", "python"),
        ("JS", "javascript"),
        ("ts", "typescript"),
        ("golang", "go"),
        ("C#", "csharp"),
        ("Java", "java"),
        ("ruby", "ruby"),
        ("", None),
    ],
)
def test_a_pair_may_call_its_language_by_an_alias(stated, language):
    row = json.dumps({"code": "f()", "text": "Calls f.", "lang": stated})
    assert pairs.parse_json(row, Corpus()).language == language


JAVA = first_method("class A { int f() { return x; } }", "A.java").example
GO = first_method("package a\nfunc newServer() int { return x }", "a.go").example


@pytest.mark.parametrize(
    ("example", "words", "sentence"),
    [
        (JAVA, "returns the path from the path", "Returns the path."),
        (JAVA, "returns the the url url", "Returns the URL."),
        (JAVA, "the end of the name of the file", "The end of the name of the file."),
        (JAVA, "true if it is set , false if it is set", "True if it is set, false if it is set."),
        (JAVA, "bind a map to the map", "Bind a map."),
        (JAVA, "handle a error", "Handle an error."),
        (GO, "returns a new server", "newServer returns a new server."),
    ],
)
def test_a_sentence_reads_as_prose(example, words, sentence):
    ((kept, _),) = prose.ranked([(words.split(), 0.1)])
    assert prose.sentence(kept, example) == sentence


@given(st.lists(st.lists(st.sampled_from("the of path file".split()), min_size=1), min_size=1))
def test_cutting_loops_leaves_distinct_sentences_and_is_final(sentences):
    beams = prose.ranked([(words, 0.1) for words in sentences])
    assert 0 < len(beams) == len({tuple(words) for words, _ in beams if words})
    assert sorted(prose.ranked(beams)) == sorted(beams)


def test_a_telling_sentence_ranks_above_a_likelier_short_one_a_loop_and_a_heading():
    chances = {"try to try": 0.3, "method get size": 0.3, "size": 0.1, "the size of a box": 0.05}
    beams = prose.ranked([(text.split(), chance) for text, chance in chances.items()])
    assert [" ".join(words) for words, _ in beams[:2]] == ["the size of a box", "size"]


@pytest.mark.parametrize(
    ("target", "best"),
    [
        ("caption", ["how to read a file", "how to read text"]),
        ("name", ["how to read a file from a file", "how to read a file"]),
    ],
)
def test_a_caption_is_cut_at_its_loop_and_keeps_its_rank(target, best):
    words = Vocabularies([], [], [])
    blueprint = Blueprint(Extraction(target=target), Architecture(), ["csharp"], words)
    texts = ["how to read a file from a file", "how to read a file", "how to read text"]
    beams = prose.mended([(text.split(), 0.1) for text in texts], blueprint)
    assert [" ".join(words) for words, _ in beams[:2]] == best


@pytest.mark.parametrize(
    ("target", "name", "chance_of_a_word", "expected"),
    [
        ("doc", "closeStream", 0.11, False),  # It adds only "the".
        ("doc", "closeStream", 0.09, True),
        ("doc", "flush", 0.47, False),  # It adds all three words.
        ("doc", "flush", 0.46, True),
        ("doc", "", 0.46, True),
        ("caption", "flush", 0.01, None),
        ("name", "flush", 0.01, None),
    ],
)
def test_a_doc_sentence_is_unsure_by_what_it_adds_to_the_name(
    target, name, chance_of_a_word, expected
):
    words = Vocabularies([], [], [])
    blueprint = Blueprint(Extraction(target=target), Architecture(), [], words)
    sentence = ["closes", "the", "stream"]
    assert prose.is_unsure(sentence, chance_of_a_word**4, name, blueprint) is expected
