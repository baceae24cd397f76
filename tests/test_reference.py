"""docs/reference is what tools/reference.py generates from today's code."""

from tools import reference

DOCSTRING = """Add <two> numbers.

Parameters
----------
a, b : int
    The terms,
    such as `2*3`.

    Neither is changed.

Returns
-------
int
    Their sum.

Examples
--------
>>> add(1, 2)
3"""


def test_the_reference_is_up_to_date():
    stored = {path.name: path.read_text("utf-8") for path in reference.FOLDER.iterdir()}
    pages = reference.pages()
    stale = [name for name in stored | pages if stored.get(name) != pages.get(name)]
    assert not stale, "These pages of docs/reference are stale. Run `make reference`."


def test_a_docstring_becomes_markdown():
    assert reference.docstring_as_markdown(DOCSTRING).split("\n\n") == [
        r"Add \<two> numbers.",
        "**Parameters**",
        "- `a, b` (int): The terms, such as `2*3`. Neither is changed.",
        "**Returns**",
        "- `int`: Their sum.",
        "**Examples**",
        "```pycon\n>>> add(1, 2)\n3\n```",
    ]
