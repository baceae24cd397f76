"""The one way kernels are compiled. numba loads with the first call of one, not on import.

Keep a kernel and all it calls in one file: numba's cache does not notice edits elsewhere.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options | {"nogil": True, "error_model": "numpy"}

    @cached_property
    def _compiled(self) -> Any:
        import numba

        try:
            return numba.njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # There is no writable folder to cache in.
            return numba.njit(**self._options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when it compiles a kernel that calls this one."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._compiled(*arguments, **keywords)


def kernel(function: F) -> F:
    """Compile on first call, cache on disk and release the GIL."""
    return cast(F, _Kernel(function))


def parallel_kernel(function: F) -> F:
    """A kernel whose `numba.prange` loops run on the task's threads."""
    return cast(F, _Kernel(function, parallel=True))


def leaf_kernel(function: F) -> F:
    """A helper that allocates and returns no array, and so can skip atomic reference counts."""
    return cast(F, _Kernel(function, _nrt=False))
