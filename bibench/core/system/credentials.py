"""Keeps the passwords and tokens in addresses out of files, tags and messages."""

import json
import os
import re
from collections.abc import Callable
from typing import Any

# In the environment, so that the jobs of any launcher inherit it.
_VAULT = "BIBENCH_WITHHELD"
# A password may hold a bare / or @. A colon before digits alone is a port.
_USER = r"(?:[^/\s:@]*:(?!\d+(?:/|$))(?:(?!://)\S)*|[^/\s]*)@"
_ADDRESS = re.compile(rf"(\b[a-zA-Z][\w+.-]{{0,30}}://)({_USER})?([^\s'\",\]]*)")
_QUERY_SECRET = re.compile(
    r"([?&;][\w-]*(?:password|passwd|pwd|token|secret|key|sig|signature|credential)=)[^&;\s'\"]*",
    re.IGNORECASE,
)


def _masked(address: re.Match[str]) -> str:
    return address[1] + _QUERY_SECRET.sub(r"\1***", address[3])


def _in_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _in_texts(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [_in_texts(each, change) for each in value]
    return change(value) if isinstance(value, str) else value


def redact(value: Any) -> Any:
    """A text, or lists and mappings of them, without any secret."""
    return _in_texts(value, lambda text: _QUERY_SECRET.sub(r"\1***", _ADDRESS.sub(_masked, text)))


def withhold_secrets(text: str) -> str:
    """The text without its secrets, which `revealed` puts back."""

    def keep(address: re.Match[str]) -> str:
        # An interpolation only says where the secret is.
        if "${" in address[0] or _masked(address) == address[0]:
            return address[0]
        os.environ[_VAULT] = json.dumps(_vault() | {_masked(address): address[0]})
        return _masked(address)

    return _ADDRESS.sub(keep, text)


def restore_secrets(value: Any) -> Any:
    vault = _vault()
    return _in_texts(value, lambda text: _ADDRESS.sub(lambda at: vault.get(at[0], at[0]), text))


def _vault() -> dict[str, str]:
    return json.loads(os.environ.get(_VAULT, "{}"))
