"""The tables of methods by data sets as table.csv, table.md and table.tex."""

from collections.abc import Iterator, Sequence

from bibench.reporting.markup import latex, markdown
from bibench.reporting.markup.spreadsheet import as_csv_text
from bibench.reporting.overview.layout import side_by_side, wrap_name
from bibench.reporting.overview.table import ROW_KEYS, Overview, Row, overview_rows

SIGNATURES = {
    "table.csv": ",".join(ROW_KEYS),
    "table.md": "<!-- Methods by data sets, written by bibench. -->",
    "table.tex": "% Methods by data sets, written by bibench.",
}
"""How each file starts. Only a file that has this text is replaced."""

_OPENING = (
    r"% Compile this file as it is, or \input it in a paper that has \usepackage{booktabs}.",
    r"\expandafter\ifx\csname @nodocument\endcsname\relax\def\bibenchend{}\else",
    r"\documentclass{article}\usepackage{booktabs}\def\bibenchend{\end{document}}\begin{document}",
    r"\fi",
)
"""Starts a document unless one has begun, which LaTeX shows by disabling `@nodocument`."""
_PAGE_POINTS = 345
"""The width of the text in LaTeX's article class."""
_PAGE_LINES = 42
"""The most lines of a table that fit on a page with its caption and notes."""
_CHARACTER_POINTS = 4.5
"""The width of a character at footnote size, rounded up from the 4.25 points of a digit."""
_GAP_POINTS = 6
"""The space between two columns."""
_LABEL_CHARACTERS = 24
"""The length at which the name of a data set is wrapped."""
_HEADER_CHARACTERS = 10
"""The length at which the name of a method is wrapped."""


def render(tables: Sequence[Overview]) -> dict[str, str]:
    """Return the text of each file, by its name."""
    contents = as_csv_text(overview_rows(tables)), as_markdown(tables), as_latex(tables)
    return dict(zip(SIGNATURES, contents, strict=True))


def as_markdown(tables: Sequence[Overview]) -> str:
    """Return the tables in Markdown, each with its legend and notes."""
    lines = [SIGNATURES["table.md"]]
    for table in tables:
        rows = [["data set", *map(markdown.escape, table.methods)]]
        rows.append(["---", *["--:"] * len(table.methods)])
        for row in table.rows:
            label = markdown.escape(row.label)
            cells = (row.cells[method] for method in table.methods)
            marked = [markdown.MARKS[cell.standing] % cell.text for cell in cells]
            rows.append([label if row.role == "dataset" else f"**{label}**", *marked])
        lines += ["", f"### {markdown.escape(table.title)}", ""]
        lines += [f"| {' | '.join(row)} |" for row in rows]
        lines += ["", markdown.escape(" ".join([table.legend("Bold", "italic"), *table.notes]))]
    return "\n".join(lines) + "\n"


def as_latex(tables: Sequence[Overview]) -> str:
    """Return the tables in LaTeX (booktabs). One that is too wide or long for a page is split."""
    lines = [SIGNATURES["table.tex"], *_OPENING, *latex.DEFINITIONS]
    for table in tables:
        parts = [(methods, page) for methods in _column_groups(table) for page in _pages(table)]
        for number, (methods, sections) in enumerate(parts, 1):
            part = f", part {number} of {len(parts)}" * (len(parts) > 1)
            lines += ["", r"\begin{table}[tbp]", r"\centering\footnotesize"]
            lines.append(rf"\setlength{{\tabcolsep}}{{{_GAP_POINTS // 2}pt}}")
            lines.append(rf"\caption{{{latex.escape(table.title)}{part}.}}\smallskip")
            lines += _tabular(methods, sections)
            notes = latex.escape(" ".join([table.legend("Bold", "underlining"), *table.notes]))
            lines += [rf"\par\smallskip\parbox{{\linewidth}}{{\sloppy {notes}}}", r"\end{table}"]
    return "\n".join([*lines, r"\bibenchend"]) + "\n"


def _wrapped(name: str, width: int) -> list[str]:
    """Break a name into lines by its length in print."""
    return wrap_name(name, width, latex.printed_length)


def _column_groups(table: Overview) -> list[list[str]]:
    """Divide the methods into groups that fit the width of a page."""

    def points(lines: list[str]) -> float:
        return max(map(latex.printed_length, lines)) * _CHARACTER_POINTS + _GAP_POINTS

    labels = [line for row in table.rows for line in _wrapped(row.label, _LABEL_CHARACTERS)]
    widths = {
        each: points(
            [*_wrapped(each, _HEADER_CHARACTERS), *(r.cells[each].text for r in table.rows)]
        )
        for each in table.methods
    }
    return side_by_side(widths, _PAGE_POINTS - points(["data set", *labels]))


def _pages(table: Overview) -> list[list[list[Row]]]:
    """Divide the rows into pages, each of which is a list of sections."""
    header = max(len(_wrapped(each, _HEADER_CHARACTERS)) for each in table.methods)
    pages: list[list[list[Row]]] = [[]]
    used = header
    for section in table.sections:
        pages[-1].append([])
        for row in section:
            height = len(_wrapped(row.label, _LABEL_CHARACTERS))
            if used + height > _PAGE_LINES and used > header:
                pages.append([[]])
                used = header
            pages[-1][-1].append(row)
            used += height
    return [[section for section in page if section] for page in pages]


def _stacked(name: str, width: int, alignment: str) -> str:
    """Return a name as LaTeX, on several lines if it is longer than `width`."""
    lines = [latex.escape(line) for line in _wrapped(name, width)]
    joined = r"\\".join(lines)
    stack = rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{joined}\end{{tabular}}"
    return stack if lines[1:] else joined


def _tabular(methods: list[str], sections: list[list[Row]]) -> Iterator[str]:
    """Yield the lines of a `tabular` with these columns and rows."""
    yield rf"\begin{{tabular}}{{l{'r' * len(methods)}}}"
    yield r"\toprule"
    headers = (_stacked(each, _HEADER_CHARACTERS, "r") for each in methods)
    yield " & ".join(["data set", *headers]) + r" \\"
    for section in sections:
        yield r"\midrule"
        for row in section:
            label = _stacked(row.label, _LABEL_CHARACTERS, "l")
            cells = (row.cells[method] for method in methods)
            marked = [latex.MARKS[cell.standing] % latex.escape(cell.text) for cell in cells]
            label = label if row.role == "dataset" else rf"\textit{{{label}}}"
            yield " & ".join([label, *marked]) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}"
