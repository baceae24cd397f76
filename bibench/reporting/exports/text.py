"""Short, printable forms of names and numbers, for figures and for the page."""

from bibench.records.control_characters import escape_control_characters


def shortened(value: object, most: int) -> str:
    """Return a value as printable text of at most `most` characters, cut at the end with …."""
    text = escape_control_characters(str(value)[: most + 1])
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def shortened_id(value: object, most: int) -> str:
    """Return a value as printable text of at most `most` characters, cut in the middle with ….

    Long ids, such as addresses and paths, often differ only at their end.
    """
    text, tail = escape_control_characters(str(value)), most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def cluster_label(cluster: int, name: str, most: int) -> str:
    """Return a cluster's number and name, such as "3: tea; jam", in at most `most` characters.

    The last markers of a longer name are left out.
    """
    label = name if name == f"Cluster {cluster}" else f"{cluster}: {name}"
    while len(label) > most and "; " in label:
        label = label.rpartition("; ")[0]
    return shortened(label, most)


def counted(number: int, noun: str) -> str:
    """Return a phrase such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
