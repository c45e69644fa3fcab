"""Richardson extrapolation in time and in space at once, over a staircase of grids.

Grid (i, j) has 2ⁱ times the steps of the coarsest, and is `space_factor(j)` times as fine on each axis. Q(i, j) is the
value with the two leading powers of each step removed, and the *surplus* of a grid is what it adds:

    Δ(i, j) = Q(i, j) − Q(i−1, j) − Q(i, j−1) + Q(i−1, j−1).

The surpluses of all grids sum to the true value, and those of the newest grids measure what is still missing
(the dimension-adaptive combination technique). Most of the error in time shows on coarse grids, where steps are cheap,
so the finest grids need only a few steps.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from xgbm._arguments import Floats

Level = tuple[int, int]

_EPSILON = float(np.finfo(float).eps)
# Central differences leave only even powers.
_SPACE_POWERS = (2, 4)
# Sixth order in space, or third in time, shrinks a surplus 8 times a level. A faster fall may be luck.
_FASTEST_FALL = 1 / 8
# Surpluses that shrink more slowly than this are taken to be noise, and to shrink at this rate.
_SLOWEST_FALL = 0.8
# The fewest levels from which both a surplus and the one before it are changes between extrapolated values.
FIRST_LEVEL = (2, 3)


def space_factor(level: int) -> float:
    """1, 1.5, 2, 3, 4, 6, …: like a level in time, each doubles the work."""
    return 2 ** (level // 2) * (1.5 if level % 2 else 1.0)


def time_factor(level: int) -> int:
    return 2**level


class Staircase:
    """Solutions on a set of grids that holds, with each grid, all coarser ones."""

    def __init__(self, time_order: int) -> None:
        self.time_powers = (time_order, time_order + 1)
        self.values: dict[Level, Floats] = {}
        self.surpluses: dict[Level, Floats] = {}

    def add(self, level: Level, value: Floats) -> None:
        self.values[level] = value
        in_time = _surplus_weights(time_factor, self.time_powers, level[0])
        in_space = _surplus_weights(space_factor, _SPACE_POWERS, level[1])
        terms = (a * b * (self.values[i, j] - value) for i, a in in_time for j, b in in_space)
        self.surpluses[level] = value if level == (0, 0) else sum(terms, np.zeros_like(value))

    @property
    def value(self) -> Floats:
        return np.sum(list(self.surpluses.values()), axis=0)

    @property
    def finest(self) -> Level:
        """The highest level in time, and the highest in space."""
        return max(i for i, _ in self.values), max(j for _, j in self.values)

    def missing(self, level: Level) -> list[Level]:
        """The grids to add, in order, to reach `level`."""
        return [each for each in product(range(level[0] + 1), range(level[1] + 1)) if each not in self.values]

    def shortfalls(self) -> dict[Level, Floats]:
        """By the grid to try next: what more steps would add to each level in space, and what finer levels would."""
        columns = [
            [self.surpluses[i, j] for i in range(self.finest[0] + 1) if (i, j) in self.values]
            for j in range(self.finest[1] + 1)
        ]
        found = {(len(column), j): _tail(*column[-2:], in_time=True) for j, column in enumerate(columns)}
        found[FIRST_LEVEL[0], len(columns)] = _tail(sum(columns[-2]), sum(columns[-1]), in_time=False)
        return found

    def orders(self) -> tuple[float | None, float | None]:
        """The orders observed before extrapolation, in time and in space. None where there is no error to observe."""
        i, j = self.finest
        in_time = [self.values[i - back, 0] - self.values[i - back - 1, 0] for back in (1, 0)]
        in_space = [self.values[2, j - back] - self.values[2, j - back - 1] for back in (2, 0)]
        return _order(*in_time), _order(*in_space)


def _tail(before: Any, last: Any, *, in_time: bool) -> Floats:
    """What follows two surpluses: their geometric tail, or a floor for when it is short.

    In space the floor is the last surplus, 7 times the shortest tail. In time, where a level halves the step but
    the rate settles late, the tail is doubled and the floor is half the last surplus.
    An entry's surplus can vanish by chance, so the one before it, shrunk as the largest has shrunk, is a floor.
    """
    earlier, latest = np.abs(before), np.abs(last)
    fall = min(max(latest.max() / max(earlier.max(), _EPSILON), _FASTEST_FALL), _SLOWEST_FALL)
    geometric = fall / (1 - fall)
    tail = np.maximum(latest, fall * earlier) * (max(2 * geometric, 0.5) if in_time else max(geometric, 1.0))
    return np.nan_to_num(tail, nan=math.inf, posinf=math.inf)


@cache
def _surplus_weights(factor: Callable[[int], float], powers: tuple[int, ...], level: int) -> list[tuple[int, float]]:
    """The levels in Q(level) − Q(level − 1) along one direction, with their weights."""
    weights = np.zeros(level + 1)
    for last, sign in ((level, 1), (level - 1, -1))[: level + 1]:
        used = range(max(last - len(powers), 0), last + 1)
        steps = np.array([factor(last) / factor(each) for each in used])
        moments = [steps**power for power in (0, *powers)[: len(used)]]
        weights[used] += sign * np.linalg.solve(moments, np.eye(len(used))[0])
    return [(each, weight) for each, weight in enumerate(weights.tolist()) if weight]


def _order(coarse_change: Floats, fine_change: Floats) -> float | None:
    """From two changes between neighbouring grids, the second at half the step of the first."""
    coarse, fine = np.abs(coarse_change).max(), np.abs(fine_change).max()
    return math.log2(coarse / fine) if 1000 * _EPSILON < fine < math.inf and 0 < coarse < math.inf else None
