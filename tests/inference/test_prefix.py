"""Names that start as the user has begun, and names for one method."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf import Code2SeqError, Document
from code2seq_tf.inference.backends.base import SearchOnly
from code2seq_tf.inference.prefixes import Prefix

CODE = """class Shop {
  void open(String id) { Customer customer = extracted(id); }
  private Customer extracted(String id) {
    return quokkaRegistry.lookup(id);
  }
}"""


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled-3")


def suggested(model, prefix, **options):
    return model.predict(Document(CODE, "Shop.java"), prefix=prefix, **options)[1].predictions


def texts(model, prefix):
    return [one.text for one in suggested(model, prefix)]


def test_case_and_separators_do_not_count(model):
    found = [texts(model, prefix) for prefix in ("getcu", "get_cu", "GetCu", "_GET-cu")]
    assert found[0][0] == "getCustomer" and all(one == found[0] for one in found)


@pytest.mark.parametrize(
    ("prefix", "start"),
    [
        ("quo", "quokka"),  # a word that can only be copied
        ("sanit", "sanitize"),  # a word that the model reads, and never writes
        ("reticulateCu", "reticulateCustomer"),  # a word that it has never met
        ("md5", "md5"),
        ("utf8Cu", "utf8Customer"),
    ],
)
def test_the_search_goes_where_no_beam_would(model, prefix, start):
    assert not any(one.text.startswith(start) for one in suggested(model, ""))
    assert texts(model, prefix)[0].startswith(start)


@pytest.mark.parametrize("prefix", ["2d", "test"])
def test_a_prefix_that_no_usable_name_has_gives_none(model, prefix):
    assert texts(model, prefix) == []


def test_probabilities_are_those_among_the_names_with_the_prefix(model):
    free = {one.text: one.probability for one in suggested(model, "", beam_width=20)}
    ratios = [one.probability / free[one.text] for one in suggested(model, "g")[:2]]
    assert ratios[0] > 1 and ratios[1] == pytest.approx(ratios[0], rel=1e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.text("getuSé_5 ", max_size=5))
def test_every_suggestion_has_the_prefix(model, prefix):
    def plain(text):
        return "".join(filter(str.isalnum, text)).lower()

    found = suggested(model, prefix)
    assert all(plain(one.text).startswith(plain(prefix)) for one in found)
    assert sum(one.probability for one in found) <= 1.001


def test_the_project_offers_its_names_with_the_prefix_and_none_that_is_inherited(model, tmp_path):
    (tmp_path / "Shop.java").write_text(CODE.replace("Shop", "Shop extends Base"))
    body = "(String id) { return store.lookup(id); }"
    (tmp_path / "Zoo.java").write_text(f"class Zoo {{ Customer zorbleAccount{body} }}")
    (tmp_path / "Base.java").write_text(f"class Base {{ Customer zorbleUser{body} }}")
    (result,) = model.predict(paths=f"{tmp_path / 'Shop.java'}:4", prefix="zorb")
    found = {one.text: one for one in result.predictions}
    assert found["zorbleAccount"].twin.name == "zorbleAccount" and "zorbleUser" not in found


def test_what_cannot_search_by_a_prefix_says_so(model):
    with pytest.raises(Code2SeqError, match="writes sentences"):
        code2seq_tf.load(target="doc").predict(CODE, prefix="get")
    with pytest.raises(Code2SeqError, match="needs a path model"):
        SearchOnly(model.backend, []).starting_with(Prefix("get"))
    with pytest.raises(Code2SeqError, match="at most 200"):
        model.predict(CODE, prefix="a" * 201)


def test_a_line_names_the_innermost_method_that_holds_it(model, tmp_path):
    path = tmp_path / "a.py"
    path.write_text("def a(x):\n    def b(y):\n        return y\n    return b\n\nz = 1\n")
    results = model.predict(paths=[f"{path}:{line}" for line in (1, 3, 4)])
    assert [one.name for one in results] == ["a", "b", "a"]
    whole = model.predict(paths=path)[1].predictions
    assert [one.text for one in results[1].predictions] == [one.text for one in whole]
    for line in (0, 6):
        with pytest.raises(Code2SeqError, match="no method with a body is at that line"):
            model.predict(paths=f"{path}:{line}")
