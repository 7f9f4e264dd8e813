"""Secondary suppression: what to withhold beside a withheld figure, so that subtraction does not give it.

A total less its published parts is the withheld parts taken together. They must be at least two, and together they
must reach `min_count`. The smallest part is taken, unless one is withheld anyway.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.disclosure.sums import Sum

_MOST_WITHOUT_SCIPY = 250
"""Up to this many sums or cells, all the solving of a report takes less time than loading SciPy."""


@dataclass(frozen=True)
class CellGrid:
    """Cells that add up. Arrays have a row for each stratum or subgroup, and a column for each time."""

    present: Flags
    counts: Sequence[tuple[Floats, float]]
    """Each count that a rule tests, with the least that passes."""
    cost: Floats
    """For each row. The cheapest is withheld first."""
    sums: Sequence[Sum]
    spare: Flags | None = None
    """The cells that are withheld anyway for being unsteady. They protect another at no cost, so they go first."""

    @cached_property
    def _members(self) -> list[list[int]]:
        """In the order in which they are given up: a total comes last."""
        return [
            [*sorted(each.parts, key=self.cost.__getitem__), *([] if each.total is None else [each.total])]
            for each in self.sums
        ]

    @cached_property
    def _sums_of(self) -> dict[int, list[int]]:
        """Each row's sums, the shortest last. Mending that one first closes a rectangle in a two-way table."""
        found = defaultdict(list)
        for number in sorted(range(len(self.sums)), key=lambda number: -len(self._members[number])):
            for row in self._members[number]:
                found[row].append(number)
        return dict(found)

    def suppress(self, withheld: Flags) -> Flags:
        """The withheld cells, and those that must go with them."""
        hidden, too_few = withheld & self.present, np.zeros_like(withheld)
        for values, least in self.counts:
            too_few |= hidden & (values < least)
        rows = np.flatnonzero(hidden.any(axis=1)).tolist()
        while rows:
            self._mend_each_sum(hidden, rows)
            rows = self._break_chains(hidden, too_few)
        return hidden

    def _are_too_few(self, parts: Sequence[int], chosen: Flags) -> Flags:
        """At each time, whether the chosen ones among the parts break a rule even when taken together."""
        rows, too_few = list(parts), np.zeros(chosen.shape[1], dtype=bool)
        for values, least in self.counts:
            too_few |= (values[rows] * chosen[rows]).sum(axis=0) < least
        return too_few

    def _mend_each_sum(self, hidden: Flags, changed: list[int]) -> None:
        waiting = list({number for row in changed for number in self._sums_of.get(row, [])})
        waiting.sort(key=lambda number: (-len(self._members[number]), -number))
        while waiting:
            number = waiting.pop()
            members, each = np.array(self._members[number]), self.sums[number]
            count, too_few = hidden[members].sum(axis=0), self._are_too_few(each.parts, hidden)
            if each.total is not None:
                count, too_few = count * self.present[each.total], too_few & ~hidden[each.total]
            is_alone = (count > 0) & (count + each.has_unknown < 2 + each.is_weighted_too)
            free = self.present[members] & ~hidden[members]
            times = np.flatnonzero((is_alone | ((count > 0) & too_few)) & free.any(axis=0))
            wanted = free * (1 if self.spare is None else 1 + self.spare[members])
            chosen = members[wanted[:, times].argmax(axis=0)]
            hidden[chosen, times] = True
            waiting += [other for row in np.unique(chosen) for other in self._sums_of[row]]

    @cached_property
    def _holds(self) -> Flags:
        """For each sum and time, whether a reader has it. A small total is withheld in other analyses too."""
        return np.array(
            [
                (~self._are_too_few(each.parts, self.present) if each.total is None else self.present[each.total])
                & (not each.has_unknown)
                for each in self.sums
            ]
        )

    def _break_chains(self, hidden: Flags, too_few: Flags) -> list[int]:
        """Several sums together can fix a cell that none fixes alone. Withholds a neighbour of each, and lists them."""
        if all(len(numbers) < 2 for numbers in self._sums_of.values()):
            return []
        changed = []
        fixed: dict[bytes, list[int]] = {}
        for time in np.flatnonzero(too_few.any(axis=0)):
            now, present, holds = hidden[:, time], self.present[:, time], self._holds[:, time]
            if (pattern := now.tobytes() + present.tobytes() + holds.tobytes()) not in fixed:
                # What other analyses fix by themselves is not helped by withholding more of this one.
                found = self._fixed_rows(now, holds)
                fixed[pattern] = sorted(set(found).difference(self._fixed_rows(present, holds) if found else []))
            free, mended = present & ~now, set[int]()
            for row in (row for row in fixed[pattern] if too_few[row, time]):
                own = self._sums_of[row]
                near = [other for number in own for other in self._members[number] if free[other]]
                if near and mended.isdisjoint(own):
                    changed.append(min(near, key=self.cost.__getitem__))
                    hidden[changed[-1], time] = True
                    mended.update(own)
        return changed

    def _fixed_rows(self, hidden: Flags, holds: Flags) -> list[int]:
        """The hidden rows that have one value in every solution of the sums."""
        rows = [row for row in np.flatnonzero(hidden).tolist() if row in self._sums_of]
        terms = [
            (number, place, -1.0 if self.sums[number].total == row else 1.0)
            for place, row in enumerate(rows)
            for number in self._sums_of[row]
            if holds[number]
        ]
        if not terms:
            return []
        # Solve for made-up values from their sums. Those that come back are the fixed ones.
        made_up = np.random.default_rng(0).normal(size=len(rows))
        errors = np.abs(_solved_from_sums(terms, made_up) - made_up)
        return [row for row, error in zip(rows, errors, strict=True) if error < 1e-8]


def _solved_from_sums(terms: Sequence[tuple[int, int, float]], values: Floats) -> Floats:
    """The smallest values with the same sums. A term is a sum's number, a value's place, and its sign."""
    numbers, places, signs = map(np.array, zip(*terms, strict=True))
    equations = np.unique(numbers, return_inverse=True)[1]
    shape = (int(equations.max()) + 1, len(values))
    if max(shape) <= _MOST_WITHOUT_SCIPY:
        dense = np.zeros(shape)
        np.add.at(dense, (equations, places), signs)
        return np.asarray(np.linalg.lstsq(dense, dense @ values, rcond=1e-10)[0])
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import lsqr

    matrix = coo_array((signs, (equations, places)), shape=shape).tocsr()
    return np.asarray(lsqr(matrix, matrix @ values, atol=1e-13, btol=1e-13, iter_lim=20 * len(values))[0])
