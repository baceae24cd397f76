"""Guesses what a table's field holds from its name."""

import re
from typing import Literal

Role = Literal["time", "weight", "label", "id", "unknown"]
"""What a field may hold."""

_WORDS: dict[Role, str] = {
    "time": """
        time timestamp ts date datetime day month year epoch unixtime created updated when datum
        zeit fecha week hour
    """,
    "weight": """
        weight weights w wt rating ratings rate score stars count counts cnt n num freq
        frequency value val amount quantity qty plays playcount clicks views visits purchases
        strength sign tf tfidf times hours gewicht anzahl menge bewertung wert poids note peso
        cantidad values share percent pct proportion abundance reads umis
        correlation similarity overall
    """,
    "label": """
        label labels class cluster community category truth gnd y segment
    """,
    "id": """
        id ids uid iid user users userid customer customerid client person people member author
        actor reader student patient account visitor session order basket invoice transaction
        doc docid document paper item items itemid product productid sku asin isbn movie movieid
        film book song track artist game article page word term token tag topic gene feature
        sample group name title node vertex source src target dst destination from to left right
        row rows col cols column columns u v i j kunde nutzer benutzer produkt artikel utilisateur
        produit usuario cliente producto otu asv reviewer business playlist
    """,
}
"""The words that suggest each role, in English and a few other languages."""
FEATURE_TABLE = re.compile(r"#?(otu|asv|feature)[ _]?id", re.IGNORECASE)
"""The top left cell of a feature table from QIIME or BIOM, such as `#OTU ID`."""
TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?|summe|gesamt", re.IGNORECASE)
"""The label of a row or column of totals."""
_VOCABULARY = {role: frozenset(words.split()) for role, words in _WORDS.items()}
"""The words of `_WORDS` as a set for each role."""
_ROW_NAMES = frozenset({"row", "rows", "source", "src", "from", "left"})
"""Words that name the row end of an edge."""
_COLUMN_NAMES = frozenset(
    {"column", "columns", "col", "cols", "target", "dst", "destination", "to", "right"}
)
"""Words that name the column end of an edge."""
_ACTORS = frozenset({"user", "customer", "client", "reviewer", "visitor", "doc", "document"})
"""Words for things that are usually the rows, such as users and documents."""
_RECORDS = re.compile(
    r"(review|rating|edge|link|order|invoice|transaction|txn|event|line|row|record|entry|purchase"
    r"|sale|interaction|visit|click|view|vote|log|message|comment|\w*\s(line|item|detail))"
    r" ?(id|no|nr|num|number|key|index)|(uu|gu)?id|key|index"
)
"""Names of a key that identifies the record itself, such as `review id`."""
_DESCRIPTION = re.compile(r"(name|title|description|label|category|class|type|genre)s?( id)?$")
"""The end of the name of a field that describes another, such as `product name`."""
_COUNTER_NAMES = frozenset({"", "#", "id", "index", "idx", "no", "no.", "nr", "unnamed: 0", "line"})
"""Names of a field that may only number the lines."""


def _words(name: str) -> list[str]:
    """Split a name into lower-case words, at anything but letters and at camelCase boundaries."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def role_of(name: str) -> Role:
    """Return the role that a field's name suggests.

    The last known word decides: `movie_rating` is a weight, and `rating_date` a time. A name that
    starts like `n_items` or `total_sales` is a weight. Anything from a bracket on is ignored.
    """
    words = _words(re.sub(r"[(\[].*", "", name))
    if words[:1] in (["n"], ["num"], ["number"], ["total"]):
        return "weight"
    for word in reversed(words):
        for role, known in _VOCABULARY.items():
            if word in known:
                return role
    return "unknown"


def is_column_name(name: str) -> bool:
    """Return whether a cell looks like a field's name: `user` does, but `user17` is a value."""
    return role_of(name) != "unknown" and not any(map(str.isdigit, name)) and len(_words(name)) <= 3


def names_the_columns_first(first: str, second: str) -> bool:
    """Return whether two names put the column before the row, as `target`, `source` do."""
    return bool(_COLUMN_NAMES & set(_words(first))) and bool(_ROW_NAMES & set(_words(second)))


def names_the_rows(name: str) -> bool:
    """Return whether the name suggests the row ids, as `user` and `source` do.

    This puts fields in order when the format does not, as with the keys of JSON records.
    """
    return not (_ROW_NAMES | _ACTORS).isdisjoint(_words(name))


def is_counter_name(name: str) -> bool:
    """Return whether the name may be that of a line counter, such as `index` or no name."""
    return name.lower() in _COUNTER_NAMES


def is_record_name(name: str) -> bool:
    """Return whether the name may be a record's own key, as `review_id` is but not `user_id`."""
    return is_counter_name(name) or _RECORDS.fullmatch(" ".join(_words(name))) is not None


def is_description_name(name: str) -> bool:
    """Return whether the name suggests a description, such as `movie_title` or `category`."""
    return _DESCRIPTION.search(" ".join(_words(name))) is not None


def is_remark_name(name: str) -> bool:
    """Return whether the name suggests a remark on the record, such as `comment` or `type`."""
    return name.lower().rstrip("s") in ("comment", "remark", "review", "text", "type", "kind")


def is_key_name(name: str) -> bool:
    """Return whether the name's last word is `id`."""
    return _words(name)[-1:] == ["id"]


def is_annotation_name(name: str) -> bool:
    """Return whether the name suggests a number that describes a row, such as a gene's `start`."""
    return is_key_name(name) or name.lower() in ("start", "end", "length", "position")


def are_a_series(names: list[str]) -> bool:
    """Return whether three or more names count up from 0 or 1, like `item 1`, `item 2`, ..."""
    stem = names[0].rstrip("01") if len(names) > 2 else ""
    return bool(_words(stem)) and any(
        names == [f"{stem}{first + at}" for at in range(len(names))] for first in (0, 1)
    )


def is_total(text: str) -> bool:
    """Return whether the text labels a row or column of totals, such as `Total` or `Sum:`."""
    return TOTAL.fullmatch(text) is not None
