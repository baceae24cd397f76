"""Errors that the command line shows as one message, without a traceback."""

import difflib
from collections.abc import Iterable

from bibench.core.system.credentials import redact


class BibenchError(ValueError):
    """An error that the user can fix, such as a wrong setting or a malformed file.

    The message names the cause and the remedy. The command line prints it without a traceback, so
    raise it in a plugin for a user's mistake. It is a subclass of `ValueError`.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> try:
    ...     bibench.Clustering(np.array([[0.5, 0.5]]))
    ... except bibench.BibenchError as error:
    ...     print(error)
    Memberships must hold only 0 and 1.
    """


class NotApplicable(BibenchError):
    """Raised by a method or a metric that does not apply to the data.

    The command line records such a method's job as skipped, not as failed, while `bibench.fit`
    passes the exception on. Such a metric is left out of the scores. It is a subclass of
    `BibenchError`.

    Parameters
    ----------
    *args : str
        The message, which gives the reason.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> class Halves(bibench.Algorithm):
    ...     def fit(self, matrix, task):
    ...         if task.k != 2:
    ...             raise bibench.NotApplicable("This method needs k=2.")
    ...         return bibench.Clustering.from_labels(np.arange(matrix.shape[0]) % 2)
    >>> try:
    ...     bibench.fit(Halves(), np.eye(4), k=3)
    ... except bibench.NotApplicable as reason:
    ...     print(reason)
    This method needs k=2.
    """


class NoRoom(BibenchError):
    """Raised when a disk is full, which means that further jobs would fail too."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> BibenchError:
    """Return the error for a name that is not in `known`, suggesting the closest match.

    `what` is the kind of thing that was named, such as "algorithm".
    """
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return BibenchError(f"Unknown {what} '{name}'.{hint} Choices: {', '.join(choices) or 'none'}.")


def describe_error(error: BaseException) -> str:
    """Return an exception's message, with the passwords and tokens in URLs removed.

    The exception's type comes first, unless it is a `BibenchError`.
    """
    kind = "" if isinstance(error, BibenchError) else f"{type(error).__name__}: "
    return redact(f"{kind}{error}".removesuffix(": "))
