"""Renders HTML pages from Jinja templates, and escapes all text that comes from users."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from bibench.records.control_characters import escape_control_characters


def _escape_plain_text(value: Any) -> Any:
    """Escape the control characters of a plain string, but not of markup from a macro."""
    return escape_control_characters(value) if type(value) is str else value


@cache
def _compiled(template: Path) -> jinja2.Template:
    """Load and compile a template, with HTML escaping on and undefined names an error."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        finalize=_escape_plain_text,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template.name)


def render_page(template: Path, /, **content: Any) -> str:
    """Render the template at this path, with the keyword arguments as its variables."""
    return _compiled(template).render(**content)
