"""Errors that are shown as one message, without a traceback."""

import difflib
from collections.abc import Iterable

from bibench.core.system.credentials import redact


class BibenchError(ValueError):
    """A mistake the user can mend. The message names the cause and the remedy."""


class NotApplicable(BibenchError):
    """A method or a metric does not apply to this data. The message says why."""


class NoRoom(BibenchError):
    """A disk is full, so that further jobs would fail too."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> BibenchError:
    """The error for a name that is not among `known`, with the nearest one as a hint."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return BibenchError(f"Unknown {what} '{name}'.{hint} Choices: {', '.join(choices) or 'none'}.")


def describe_error(error: BaseException) -> str:
    """One line for any exception; only unexpected ones show their type."""
    kind = "" if isinstance(error, BibenchError) else f"{type(error).__name__}: "
    return redact(f"{kind}{error}".removesuffix(": "))
