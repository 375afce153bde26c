"""Fills in the templates. Each page holds its own style and script, and loads nothing."""

import functools
from typing import Any

import jinja2


@functools.cache
def _templates(package: str) -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(package), jinja2.PackageLoader("code2seq_tf.support")]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders), autoescape=True, undefined=jinja2.StrictUndefined
    )


def render(package: str, template: str, **values: Any) -> str:
    """The template is in `package`, and extends the `base.html` that all pages share."""
    return _templates(package).get_template(template).render(**values)
