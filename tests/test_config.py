import pytest

from code2seq_tf.config import Architecture, Corpus, Extraction, Recipe
from code2seq_tf.errors import UsageError


@pytest.mark.parametrize(
    ("group", "settings", "advice"),
    [
        (Recipe, {"learning_rate": 1e30}, "at most 2147483647, not 1e"),
        (Recipe, {"learning_rate": -1}, "at least 0, not -1"),
        (Recipe, {"learning_rate": float("nan")}, "a number, not nan"),
        (Recipe, {"seed": 10**400}, "at most 2147483647"),
        (Recipe, {"accumulate_steps": 65}, "from 1 to 64, not 65"),
        (Architecture, {"kinds": "sibling,cousin"}, "some of outline,"),
    ],
)
def test_the_advice_names_the_bound_that_is_broken(group, settings, advice):
    with pytest.raises(UsageError, match=f"must be {advice}"):
        group(**settings)


def test_a_newer_setting_changes_a_cache_key_only_when_it_is_used():
    first = "Corpus(language=None, keep_duplicates=False, code_field=None, text_field=None)"
    assert Corpus().key() == first
    assert Extraction().key().endswith("keep_self_calls=False, class_name=True)")
    assert Extraction(surroundings=True).key().endswith("class_name=True, surroundings=True)")
