"""A set of factors that can be changed one at a time, with its exact gain."""

import copy
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.tiles import responses
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.graph import RowBlock, pattern

ROWS, COLUMNS = 0, 1
NOBODY = np.empty(0, np.int32)
# Calling a kernel takes about as long as reading this many edges.
_WORK_OF_A_CALL = 5000
# On large graphs, late rounds gain little and would take most of the time.
_WORK_OF_SETTLING = 5 * 10**8


class Valued(NamedTuple):
    factor: Factor
    gain: int
    """Given the other factors as they were when it was last fitted."""


gain_of = attrgetter("gain")


class Snapshot(NamedTuple):
    factors: dict[int, Valued]
    gain: int


class Cover:
    """Factors in numbered slots. `gain` is the edges that they cover, less the other cells."""

    def __init__(
        self, matrix: sparse.csr_array, slots: int, row_weights: np.ndarray | None = None
    ) -> None:
        """`row_weights` says how many rows each stands for, if the matrix is a sample."""
        self.sides = [
            responses.Side(
                block.indptr,
                block.indices,
                np.ones(len(block), np.int64) if weights is None else weights,
                np.zeros((len(block), (slots + 63) // 64), np.uint64),
            )
            for block, weights in [
                (RowBlock.of(matrix), row_weights),
                (RowBlock.of(pattern(matrix).T.tocsr()), None),
            ]
        ]
        self.factors: dict[int, Valued] = {}
        self.gain = 0
        self.work = 0
        """A measure of the time spent that is the same on any machine."""

    def blank(self) -> "Cover":
        """A cover without factors that shares this one's edges."""
        other = copy.copy(self)
        other.sides = [side._replace(slots=np.zeros_like(side.slots)) for side in self.sides]
        other.factors, other.gain, other.work = {}, 0, 0
        return other

    def partners(
        self, side: int, members: np.ndarray, share: float = 0.5, former: np.ndarray = NOBODY
    ) -> tuple[np.ndarray, int, int]:
        """The other side of a new factor with these members, its gain, and that of `former`."""
        found, gain, former_gain, work = responses.respond(
            self.sides[side], self.sides[1 - side], members, former, share
        )
        self.work += work + _WORK_OF_A_CALL
        return found, gain, former_gain

    def alternate(self, side: int, best: Valued) -> Valued:
        """Keep one side and choose the other anew, in turns, while that raises the gain."""
        while True:
            found, gain, _ = self.partners(side, best.factor[side])
            new = Valued(pair(side, best.factor[side], found), gain)
            if new.gain <= best.gain:
                return max(new, best, key=gain_of)
            best, side = new, 1 - side

    def valued(self, factor: Factor) -> Valued:
        """A factor that is not in the cover, with what it would gain."""
        side = _shorter_side(factor)
        return Valued(factor, self.partners(side, factor[side], former=factor[1 - side])[2])

    def add(self, new: Valued) -> int:
        slot = next(slot for slot in range(len(self.factors) + 1) if slot not in self.factors)
        self._put(slot, new)
        return slot

    def remove(self, slot: int) -> Factor:
        factor = self._lift(slot).factor
        self.gain -= self.valued(factor).gain
        return factor

    def refit(self, slot: int, thorough: bool) -> bool:
        """Fit a factor to the others; True if that gained. One that gains nothing is dropped.

        Unless `thorough`, a factor that looks undisturbed from one side is left as it is.
        """
        old = self._lift(slot)
        side = _shorter_side(old.factor)
        found, gain, before = self.partners(side, old.factor[side], former=old.factor[1 - side])
        new = Valued(pair(side, old.factor[side], found), gain)
        if gain < before:  # On a sample, the response is not always the best one.
            new = Valued(old.factor, before)
        if thorough or not gain == before == old.gain:
            new = self.alternate(1 - side, new)
        self.gain -= before
        if new.gain > 0:
            self._put(slot, new)
        return new.gain > before

    def settle(self, slots: Iterable[int], rounds: int, thorough: bool = False) -> None:
        """Refit the factors in turn, until none gains or the rounds or work run out."""
        slots, limit = list(slots), self.work + _WORK_OF_SETTLING
        for _ in range(rounds):
            gained = [self.refit(slot, thorough) for slot in slots if slot in self.factors]
            if not any(gained) or self.work > limit:
                return

    def overlapping(self, factor: Factor) -> list[int]:
        """The slots of the factors that share a cell with this one."""
        rows, columns = (
            np.bitwise_or.reduce(side.slots[members])
            for side, members in zip(self.sides, factor, strict=True)
        )
        shared = (rows & columns).tolist()
        return [slot for slot in self.factors if shared[slot // 64] >> slot % 64 & 1]

    def snapshot(self) -> Snapshot:
        return Snapshot(dict(self.factors), self.gain)

    def restore(self, snapshot: Snapshot) -> None:
        for slot in list(self.factors):
            if self.factors[slot] is not snapshot.factors.get(slot):
                self._lift(slot)
        for slot in snapshot.factors.keys() - self.factors.keys():
            self._put(slot, snapshot.factors[slot])
        self.factors, self.gain = dict(snapshot.factors), snapshot.gain

    def _put(self, slot: int, new: Valued) -> None:
        self._toggle(slot, new.factor)
        self.factors[slot] = new
        self.gain += new.gain

    def _lift(self, slot: int) -> Valued:
        """Take a factor out. The caller corrects `gain`."""
        self._toggle(slot, self.factors[slot].factor)
        return self.factors.pop(slot)

    def _toggle(self, slot: int, factor: Factor) -> None:
        for side, members in zip(self.sides, factor, strict=True):
            responses.toggle(side.slots, members, slot)


def pair(side: int, members: np.ndarray, partners: np.ndarray) -> Factor:
    return Factor(members, partners) if side == ROWS else Factor(partners, members)


def _shorter_side(factor: Factor) -> int:
    return COLUMNS if len(factor.columns) < len(factor.rows) else ROWS
