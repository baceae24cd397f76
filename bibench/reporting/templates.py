"""HTML pages from templates, in which users' text stays text."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from bibench.records.control_characters import escape_control_characters


def _shown(value: Any) -> Any:
    """What is markup already, such as a macro's output, is no plain string."""
    return escape_control_characters(value) if type(value) is str else value


@cache
def _compiled(template: Path) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template.name)


def render_page(template: Path, /, **content: Any) -> str:
    return _compiled(template).render(**content)
