"""Grow factors from seeds, and exchange old ones for them."""

from collections.abc import Sequence

import numpy as np

from bibench.algorithms.toolkit.tiles.cover import NOBODY, ROWS, Cover, Valued, gain_of, pair
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.progress import progress

_SEEDS_A_FACTOR = 3
_EDGES_A_DRAW = 32
_WORK_OF_A_DRAWN_EDGE = 30
_MOST_REMOVED = 2
_ROUNDS_NEARBY = 2
_ROUNDS_OVERALL = 10
# Both are shares of the mean gain of a factor.
_HOPELESS_LOSS = 0.1
_FIRST_TEMPERATURE = 0.02


class Search:
    """Holds at most k factors between steps, and never ends below the gain of its start."""

    def __init__(
        self, cover: Cover, k: int, start: Sequence[Factor], generator: np.random.Generator
    ) -> None:
        """`cover` is empty, with k + 1 slots."""
        self.cover, self._k, self._generator = cover, k, generator
        rows = cover.sides[ROWS]
        self._edges, self._perfect = len(rows.indices), np.diff(rows.indptr) @ rows.weights
        for factor in start:
            self.cover.add(self.cover.valued(Factor(*(side.astype(np.int32) for side in factor))))
        self._complete()

    def factors(self) -> list[Factor]:
        """Those that gain most come first."""
        return [each.factor for each in sorted(self.cover.factors.values(), key=lambda f: -f.gain)]

    def anneal(self, exchanges: float, work: float) -> None:
        """Try exchanges until either allowance is spent, and keep the best cover seen."""
        cover, best, work_before = self.cover, self.cover.snapshot(), self.cover.work
        tried, spent = 0, 0.0
        with progress("searching", 1) as advance:
            while tried < exchanges and spent < 1 and best.gain < self._perfect:
                self._exchange(_FIRST_TEMPERATURE * (1 - spent))
                if cover.gain > best.gain:
                    best = cover.snapshot()
                tried += 1
                now = min(1, max(tried / exchanges, (cover.work - work_before) / work))
                advance(now - spent)
                spent = now
        cover.restore(best)
        self._complete()

    def _complete(self) -> None:
        """Refit all factors, and fill the slots that are empty or become so."""
        self.cover.settle(self.cover.factors, _ROUNDS_OVERALL, thorough=True)
        while self._fill(self._k):
            self.cover.settle(self.cover.factors, _ROUNDS_OVERALL, thorough=True)

    def _exchange(self, temperature: float) -> None:
        """Remove some factors, grow one more than there is room for, and drop the weakest."""
        cover, before = self.cover, self.cover.snapshot()
        unit = before.gain / self._k
        disturbed = {slot for gone in self._remove_some() for slot in cover.overlapping(gone)}
        new = self._fill(self._k + 1)
        for slot in new:
            disturbed.update(cover.overlapping(cover.factors[slot].factor))

        def surplus() -> list[int]:
            weakest_first = sorted(cover.factors, key=lambda slot: cover.factors[slot].gain)
            return weakest_first[: max(0, len(cover.factors) - self._k)]

        expected = cover.gain - sum(cover.factors[slot].gain for slot in surplus())
        if expected > before.gain - _HOPELESS_LOSS * unit:
            cover.settle([*sorted(disturbed - set(new)), *new], _ROUNDS_NEARBY)
            for slot in surplus():
                cover.settle(cover.overlapping(cover.remove(slot)), _ROUNDS_NEARBY)
            if before.gain - cover.gain <= temperature * unit * self._generator.exponential():
                return
        cover.restore(before)

    def _remove_some(self) -> list[Factor]:
        """None, or a random factor, alone or with one that it overlaps."""
        cover, count = self.cover, self._generator.integers(_MOST_REMOVED + 1)
        removed: list[Factor] = []
        choices = list(cover.factors)
        while choices and len(removed) < count:
            removed.append(cover.remove(choices[self._generator.integers(len(choices))]))
            choices = cover.overlapping(removed[-1])
        return removed

    def _fill(self, count: int) -> list[int]:
        """Grow factors until there are `count`, or none is found. Returns their slots."""
        new = []
        while len(self.cover.factors) < count:
            best = max((self._grow() for _ in range(_SEEDS_A_FACTOR)), key=gain_of)
            if best.gain <= 0:
                break
            new.append(self.cover.add(best))
        return new

    def _grow(self) -> Valued:
        """A locally best factor near a random open edge. Said of a column; rows go the same way."""
        cover, generator = self.cover, self._generator
        side = int(generator.integers(2))
        members = self._draw_vertex(side)
        if len(members):
            match generator.integers(4):
                case 1:  # The columns that its rows often have, as in Asso.
                    rows = cover.partners(side, members)[0]
                    members = cover.partners(1 - side, rows, generator.uniform(0.15, 0.85))[0]
                case 2:  # The columns that most of a few of its rows have.
                    rows = generator.permutation(cover.partners(side, members)[0])
                    members = cover.partners(1 - side, rows[: generator.integers(2, 8)])[0]
                case 3:  # A sparser block around it, which has room for a large dense one.
                    share = generator.uniform(0.25, 0.5)
                    for turn in (side, 1 - side) * 2:
                        members = cover.partners(turn, members, share)[0]
        return cover.alternate(side, Valued(pair(side, members, NOBODY), 0))

    def _draw_vertex(self, side: int) -> np.ndarray:
        """An end of a random open edge, or half the time the heaviest of several; none if none."""
        own, other = self.cover.sides[side], self.cover.sides[1 - side]
        ends: np.ndarray = NOBODY
        count = 1
        while not len(ends) and count <= self._edges:
            count *= _EDGES_A_DRAW
            edges = self._generator.choice(self._edges, min(count, self._edges), replace=False)
            ends = np.searchsorted(own.indptr, edges, side="right") - 1
            ends = ends[~(own.slots[ends] & other.slots[own.indices[edges]]).any(axis=1)]
            self.cover.work += len(edges) * _WORK_OF_A_DRAWN_EDGE
        if self._generator.integers(2):
            ends = ends[np.argsort(own.indptr[ends] - own.indptr[ends + 1], kind="stable")]
        return ends[:1].astype(np.int32)
