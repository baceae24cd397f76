"""Renders HTML pages from Jinja templates, and escapes all text that comes from users."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bibench.records.control_characters import escape_control_characters


def _escape_plain_text(value: Any) -> Any:
    """Escape the control characters of a plain string, but not of markup from a macro."""
    return escape_control_characters(value) if type(value) is str else value


def _inline(folder: Path, name: str) -> Markup:
    """Return a script or style sheet as it is. Jinja's `include` would compile it as a template."""
    return Markup((folder / name).read_text(encoding="utf-8"))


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
    environment.globals["inline"] = partial(_inline, template.parent)
    return environment.get_template(template.name)


def render_page(template: Path, /, **content: Any) -> str:
    """Render the template at this path, with the keyword arguments as its variables."""
    return _compiled(template).render(**content)
