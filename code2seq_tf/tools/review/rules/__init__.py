"""The table of rules. Each compares what a name says with what its method does.

Most follow the linguistic antipatterns of Arnaoudova et al., cut down to the
cases that are rarely wrong on real code.
"""

import importlib

from code2seq_tf.tools.review.rules.base import Rule

# Each of these modules has a `RULE`. A method gets the finding of the first rule that applies.
_MODULES = (
    "placeholder_name",
    "is_not_boolean",
    "get_returns_nothing",
    "wrong_field",
    "opposite_verb",
    "misspelt_word",
    "project_word",
)
_RULES: list[Rule] = [importlib.import_module(f"{__name__}.{name}").RULE for name in _MODULES]
RULES = {rule.id: rule for rule in _RULES}
