"""Bit counting for kernels. It never changes, so it may stand outside their files."""

from typing import Any

import numpy as np

from bibench.core.jit import leaf_kernel


@leaf_kernel
def popcount(word: Any) -> Any:
    """The compiler turns this into the processor's population count."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
