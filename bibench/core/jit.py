"""Decorators that compile a function with numba. Such a function is called a kernel.

numba is imported when the first kernel is called, not when it is defined. Keep a kernel and all
that it calls in one file, because numba's cache does not notice edits in other files.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class _Kernel:
    """A function that is compiled with `numba.njit` and the given options on first use."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options | {"nogil": True, "error_model": "numpy"}

    @cached_property
    def _compiled(self) -> Any:
        """The numba dispatcher, which caches its machine code on disk if it can."""
        import numba

        try:
            return numba.njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # There is no writable folder to cache in.
            return numba.njit(**self._options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """The type that numba asks for when it compiles a kernel that calls this one."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._compiled(*arguments, **keywords)


def kernel(function: F) -> F:
    """Compile the function on its first call. The code is cached on disk and releases the GIL.

    Division follows NumPy's rules, so dividing by zero raises no exception.
    """
    return cast(F, _Kernel(function))


def parallel_kernel(function: F) -> F:
    """Compile the function like `kernel`, with its `numba.prange` loops on the task's threads."""
    return cast(F, _Kernel(function, parallel=True))


def leaf_kernel(function: F) -> F:
    """Compile the function like `kernel`, but without reference counting, which is faster.

    Use it for a small helper of other kernels. It must neither allocate nor return an array.
    """
    return cast(F, _Kernel(function, _nrt=False))
