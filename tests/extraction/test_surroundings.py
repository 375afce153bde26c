import pytest
from corpora import extract

from code2seq_tf.config import FILE_KINDS, KINDS, MAX_SURROUNDINGS
from code2seq_tf.extraction.contexts import CLASS, METHOD_NAME, Surrounding, parse_line

BOX = """
class Box extends geometry.Shape<Box> implements Sized {
    private int width, height;
    private List<Listener> listeners;
    int maxWidth() { return Math.max(width, LIMIT); }
    /** Computes the largest height of this box. More. */
    int maxHeight() { return Math.max(height, LIMIT); }
    void grow(int step) {
        // make room first
        int tallest = maxHeight();
        height = tallest + step;
        listeners.add(new Listener() { public void changed() { repaint(); } });
    }
    void grow() { grow(1); }
    @Override public String toString() { return describe.toString(); }
}
"""
EXAMPLES = [found.example for found in extract(BOX, surroundings=True)]
MAX_WIDTH, MAX_HEIGHT, GROW, CHANGED, GROW_BY_ONE, TO_STRING = EXAMPLES


def of_kind(example, kind):
    return [one for one in example.surroundings if one.kind == kind]


def words(example, kind):
    return [one.words for one in of_kind(example, kind)]


def test_the_class_and_its_supertypes():
    assert words(MAX_HEIGHT, CLASS) == ["box"]
    assert words(MAX_HEIGHT, "supertype") == ["shape", "sized"]
    assert of_kind(CHANGED, "supertype") == [
        Surrounding("supertype", ("Anonymous", "Rank0"), "listener")
    ]


def test_the_likest_sibling_comes_first_and_its_name_is_adapted():
    assert words(MAX_HEIGHT, "sibling")[0] == "max|width"
    assert words(MAX_HEIGHT, "adapted")[0] == "max|height"
    assert words(MAX_HEIGHT, "distinct") == ["height"]
    assert words(MAX_HEIGHT, "adjacent") == ["max|width", "grow"]


def test_overloads_and_enclosing_methods_are_no_siblings():
    assert "grow" not in words(GROW, "sibling") + words(GROW, "adjacent") + words(GROW, "caller")
    assert "changed" not in words(GROW, "sibling")


def test_fields_callers_and_comments():
    fields = [(one.words, one.marks[0], one.other) for one in of_kind(GROW, "field")]
    assert fields == [("height", "Written", "int"), ("listeners", "Read", "list")]
    assert [(one.words, one.other) for one in of_kind(MAX_HEIGHT, "caller")] == [
        ("grow", "tallest")
    ]
    assert words(MAX_HEIGHT, "doc") == ["compute", "largest|height", "box"]
    assert words(GROW, "comment") == ["make", "room|first"]


def test_a_doc_model_is_not_shown_the_comments():
    (found,) = (one for one in extract(BOX, surroundings=True, target="doc") if one.example.target)
    assert {"doc", "comment"}.isdisjoint(one.kind for one in found.example.surroundings)


def test_the_outline_of_a_long_method_has_its_parameters_and_its_last_return():
    body = "total += step * 2;" * 300
    source = f"static long f(Path input) {{ {body} return checksum; }}"
    (found,) = extract(source, surroundings=True)
    outline = {one.marks[0]: (one.words, one.other) for one in of_kind(found.example, "outline")}
    assert outline["Header"][0] == "long"
    assert outline["Param"] == ("path", "input")
    assert outline["Return"] == ("checksum", METHOD_NAME)
    assert {one.kind for one in found.example.surroundings}.isdisjoint(FILE_KINDS)


@pytest.mark.parametrize(("surroundings", "is_shown"), [(False, True), (True, False)])
def test_a_call_to_an_overload_is_hidden_with_surroundings(surroundings, is_shown):
    example = extract(BOX, surroundings=surroundings)[4].example
    assert ("grow" in example.contexts.terminals) == is_shown


def test_a_special_name_is_taken_if_its_words_would_spell_it():
    names = "__init__", "__get__", "_run", "load"
    source = "class A:\n" + "".join(f"  def {name}(self): self.go(1)\n" for name in names)
    assert extract(source, "python", surroundings=True)[-1].example.taken == ["init"]


def test_a_name_is_taken_only_with_the_same_parameters():
    assert MAX_HEIGHT.taken == ["max|width", "grow", "to|string"]
    assert GROW.taken == []
    source = "class A { void run2() {} void f() {} }"
    assert extract(source, surroundings=True)[1].example.taken == []


def test_traits_say_why_a_name_was_not_chosen():
    assert MAX_HEIGHT.traits == set()
    assert CHANGED.traits == {"override"}
    assert GROW_BY_ONE.traits == {"holds_name"}
    assert TO_STRING.traits == {"override", "fixed", "holds_name"}


def test_surroundings_come_back_from_a_line():
    both = EXAMPLES + [found.example for found in extract(BOX, surroundings=True, target="doc")]
    assert {one.kind for example in both for one in example.surroundings} == {*KINDS, CLASS}
    for example in both:
        parsed = parse_line(" ".join(["name", *example.strings()]))
        assert (parsed.surroundings, parsed.contexts) == (example.surroundings, example.contexts)


def test_a_large_class_gives_each_method_a_bounded_number():
    methods = (f"int get{n:X}x() {{ return get{n // 2:X}x() + f{n}; }}" for n in range(400))
    found = extract(f"class A {{ {' '.join(methods)} }}", surroundings=True)
    counts = [len(one.example.surroundings) for one in found]
    assert len(counts) == 400
    assert 10 < min(counts) <= max(counts) <= MAX_SURROUNDINGS


def test_tokens_have_keywords_and_punctuation_but_no_name_or_comment():
    (found,) = extract("static int twice(int n) { /* no */ return twice(n) | 2; }", views="tokens")
    expected = "static int METHOD_NAME ( int n ) { return METHOD_NAME ( n ) or <NUM> ; }"
    assert found.example.tokens == expected.split()


DOCUMENTED = """
class Box {
    /** Returns the width of this box, in the units of the page that holds it. */
    int getWidth() { return width; }
    /** %s */
    int getHeight() { return height; }
}
"""


def test_a_doc_model_reads_its_siblings_sentences_and_never_its_own():
    def height(comment):
        return extract(DOCUMENTED % comment, surroundings=True, target="doc")[1].example

    parts = [part.words.replace("|", " ") for part in of_kind(height("Tall."), "sentence")]
    assert parts == ["returns the height of this box in the", "the units of the page that holds it"]
    assert height("Tall.").surroundings == height("Something else.").surroundings
    assert not of_kind(extract(DOCUMENTED, surroundings=True)[1].example, "sentence")
