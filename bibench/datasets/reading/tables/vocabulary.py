"""What the name of a column says about its content."""

import re
from typing import Literal

Role = Literal["time", "weight", "label", "id", "unknown"]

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
FEATURE_TABLE = re.compile(r"#?(otu|asv|feature)[ _]?id", re.IGNORECASE)
"""The corner of a table from QIIME or BIOM."""
TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?|summe|gesamt", re.IGNORECASE)
_VOCABULARY = {role: frozenset(words.split()) for role, words in _WORDS.items()}
_ROW_NAMES = frozenset({"row", "rows", "source", "src", "from", "left"})
_COLUMN_NAMES = frozenset(
    {"column", "columns", "col", "cols", "target", "dst", "destination", "to", "right"}
)
_ACTORS = frozenset({"user", "customer", "client", "reviewer", "visitor", "doc", "document"})
_RECORDS = re.compile(
    r"(review|rating|edge|link|order|invoice|transaction|txn|event|line|row|record|entry|purchase"
    r"|sale|interaction|visit|click|view|vote|log|message|comment|\w*\s(line|item|detail))"
    r" ?(id|no|nr|num|number|key|index)|(uu|gu)?id|key|index"
)
_DESCRIPTION = re.compile(r"(name|title|description|label|category|class|type|genre)s?( id)?$")
_COUNTER_NAMES = frozenset({"", "#", "id", "index", "idx", "no", "no.", "nr", "unnamed: 0", "line"})


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def role_of(name: str) -> Role:
    """The last known word decides: `movie_rating` is a weight, `rating_date` a time."""
    words = _words(re.sub(r"[(\[].*", "", name))
    if words[:1] in (["n"], ["num"], ["number"], ["total"]):
        return "weight"
    for word in reversed(words):
        for role, known in _VOCABULARY.items():
            if word in known:
                return role
    return "unknown"


def is_column_name(name: str) -> bool:
    """Whether a cell reads as a heading. `user` does; `user17` is a value."""
    return role_of(name) != "unknown" and not any(map(str.isdigit, name)) and len(_words(name)) <= 3


def names_the_columns_first(first: str, second: str) -> bool:
    return bool(_COLUMN_NAMES & set(_words(first))) and bool(_ROW_NAMES & set(_words(second)))


def names_the_rows(name: str) -> bool:
    """For fields that have no order of their own."""
    return not (_ROW_NAMES | _ACTORS).isdisjoint(_words(name))


def is_counter_name(name: str) -> bool:
    return name.lower() in _COUNTER_NAMES


def is_record_name(name: str) -> bool:
    """Whether it may be the key of a line, as `review_id` is and `user_id` is not."""
    return is_counter_name(name) or _RECORDS.fullmatch(" ".join(_words(name))) is not None


def is_description_name(name: str) -> bool:
    return _DESCRIPTION.search(" ".join(_words(name))) is not None


def is_remark_name(name: str) -> bool:
    return name.lower().rstrip("s") in ("comment", "remark", "review", "text", "type", "kind")


def is_key_name(name: str) -> bool:
    return _words(name)[-1:] == ["id"]


def is_annotation_name(name: str) -> bool:
    """Whether it may be a number that describes a table's row, such as a gene's place."""
    return is_key_name(name) or name.lower() in ("start", "end", "length", "position")


def are_a_series(names: list[str]) -> bool:
    """Whether they are like `item 1`, `item 2`, `item 3`."""
    stem = names[0].rstrip("01") if len(names) > 2 else ""
    return bool(_words(stem)) and any(
        names == [f"{stem}{first + at}" for at in range(len(names))] for first in (0, 1)
    )


def is_total(text: str) -> bool:
    return TOTAL.fullmatch(text) is not None
