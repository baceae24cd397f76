"""Bit counting for numba kernels.

A kernel's helpers normally stand in its own file, because numba's cache does not notice edits
elsewhere. This one can be shared because it never changes.
"""

from typing import Any

import numpy as np

from bibench.core.jit import leaf_kernel


@leaf_kernel
def popcount(word: Any) -> Any:
    """Return the number of set bits in a uint64.

    The compiler recognises this sequence and emits the processor's population count instruction.
    """
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
