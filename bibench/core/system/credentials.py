"""Keep the passwords and tokens in URLs out of files, tags and messages."""

import json
import os
import re
from collections.abc import Callable
from typing import Any

_WITHHELD_VARIABLE = "BIBENCH_WITHHELD"
"""The environment variable that maps masked URLs to their originals, as JSON. It is in the
environment so that the jobs of any launcher inherit it."""
_USER_INFO = r"(?:[^/\s:@]*:(?!\d+(?:/|$))(?:(?!://)\S)*|[^/\s]*)@"
"""Matches `user:password@`. A password may hold a bare / or @, but a colon that is followed only by
digits starts a port."""
_URL = re.compile(rf"(\b[a-zA-Z][\w+.-]{{0,30}}://)({_USER_INFO})?([^\s'\",\]]*)")
"""Matches a URL in three groups: the scheme, any user information, and the rest."""
_QUERY_SECRET = re.compile(
    r"([?&;][\w-]*(?:password|passwd|pwd|token|secret|key|sig|signature|credential)=)[^&;\s'\"]*",
    re.IGNORECASE,
)
"""Matches a query parameter whose name suggests a secret. The group is all but its value."""


def _masked(address: re.Match[str]) -> str:
    """Return a matched URL without its user information, and with *** for secret query values."""
    return address[1] + _QUERY_SECRET.sub(r"\1***", address[3])


def _map_strings(value: Any, change: Callable[[str], str]) -> Any:
    """Apply `change` to a string, or to every string value in nested lists and dicts."""
    if isinstance(value, dict):
        return {key: _map_strings(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [_map_strings(each, change) for each in value]
    return change(value) if isinstance(value, str) else value


def redact(value: Any) -> Any:
    """Return a string, or nested lists and dicts of strings, with the secrets in URLs removed."""
    return _map_strings(value, lambda text: _QUERY_SECRET.sub(r"\1***", _URL.sub(_masked, text)))


def withhold_secrets(text: str) -> str:
    """Return the text with its URLs masked, and remember them for `restore_secrets`.

    The originals are kept in an environment variable of this process, which child processes
    inherit.
    """

    def keep(address: re.Match[str]) -> str:
        """Return the masked URL, and remember the original if it differs."""
        # An interpolation such as ${oc.env:TOKEN} refers to a secret but does not contain it.
        if "${" in address[0] or _masked(address) == address[0]:
            return address[0]
        os.environ[_WITHHELD_VARIABLE] = json.dumps(
            _withheld_urls() | {_masked(address): address[0]}
        )
        return _masked(address)

    return _URL.sub(keep, text)


def restore_secrets(value: Any) -> Any:
    """Put back the URLs that `withhold_secrets` masked, in a string or nested lists and dicts."""
    originals = _withheld_urls()
    return _map_strings(value, lambda text: _URL.sub(lambda at: originals.get(at[0], at[0]), text))


def _withheld_urls() -> dict[str, str]:
    """Return the original of each masked URL."""
    return json.loads(os.environ.get(_WITHHELD_VARIABLE, "{}"))
