"""From single solves to a value with an error: balance the grid, refine it, extrapolate, and test the cut-off."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.pde.mesh import Mesh

_EPSILON = float(np.finfo(float).eps)
# About 200 MB of work arrays.
_MAX_NODES = 5_000_000
# A step costs as much again as this many nodes, in calls from Python.
_STEP_OVERHEAD = 3000
_MAX_WIDENINGS = 3
# The change between extrapolated values is 2 to 3 times the last one's error once the grids are fine enough.
_SAFETY = 1.5


class Refined(NamedTuple):
    """`error` includes `truncation`. `order` is the one observed before extrapolation, and `grid` is the finest."""

    value: Floats
    error: Floats
    truncation: Floats
    order: float | None
    grid: tuple[int, ...]
    work: int = 0


@dataclass
class Budget:
    """Work left, in nodes times steps. It is counted, not timed, so that results are the same on any machine."""

    left: float

    def allows(self, mesh: Mesh) -> bool:
        """Whether there is room for this solve and for testing its cut-off."""
        return 1.3 * _work(mesh) <= self.left and math.prod(mesh.shape[1:]) <= _MAX_NODES


def refine(solve: Callable[[Mesh], Floats], mesh: Mesh, tol: float, budget: Budget, time_order: int = 2) -> Refined:
    """Refine from `mesh` until every entry of `solve` is within `tol`, or the budget is spent.

    The entries are in units in which their rounding error is about that of 1, or of themselves if they are larger.
    """

    spent = []

    def charged(mesh: Mesh) -> Floats:
        budget.left -= _work(mesh)
        spent.append(math.prod(mesh.shape))
        return solve(mesh)

    with np.errstate(all="ignore"):
        mesh = _balanced(charged, mesh)
        best = _climb(charged, mesh, tol, budget, time_order)
        for _ in range(_MAX_WIDENINGS):
            if best.error.max() <= tol or best.truncation.max() <= tol / 2 or budget.left <= 0:
                break
            mesh = mesh.widened()
            wider = _climb(charged, mesh, tol, budget, time_order)
            # A cut-off error that does not even halve is the sign of an expectation that may not exist.
            stuck = (wider.truncation > tol) & (wider.truncation > best.truncation / 2)
            best = wider._replace(error=np.where(stuck, math.inf, wider.error))
    return best._replace(work=sum(spent))


def _work(mesh: Mesh) -> float:
    return mesh.clock.steps * (math.prod(mesh.shape[1:]) + _STEP_OVERHEAD)


def _balanced(solve: Callable[[Mesh], Floats], mesh: Mesh) -> Mesh:
    """The mesh, reshaped so that time and each axis add about the same error, which is cheapest for their sum."""
    base = solve(mesh)
    doublings = 1 + np.eye(len(mesh.shape))
    errors = np.array([np.abs(solve(mesh.refined(factors)) - base).max() for factors in doublings])
    wanted = np.sqrt(np.nan_to_num(errors, nan=1.0, posinf=1.0) + _EPSILON)
    wanted = np.maximum(wanted / wanted.max(), 1 / 6)
    factors = np.maximum(wanted / np.exp(np.log(wanted).mean()), 0.6)
    # An even count of steps stays whole when it grows by half.
    factors[0] = 2 * math.ceil(factors[0] * mesh.clock.steps / 2) / mesh.clock.steps
    return mesh.refined(factors)


def _levels() -> Iterator[float]:
    """1, 1.5, 2, 3, 4, 6, …: each costs under 3.4 times the last, so little is wasted by overshooting."""
    return (factor * 2**power for power in count() for factor in (1.0, 1.5))


def _climb(solve: Callable[[Mesh], Floats], mesh: Mesh, tol: float, budget: Budget, time_order: int) -> Refined:
    powers = range(time_order, 3)
    levels: list[float] = []
    values: list[Floats] = []
    for level in _levels():
        levels.append(level)
        values.append(solve(mesh.refined(level)))
        if len(levels) < len(powers) + 3:
            continue
        value, error = _extrapolated(levels, values, powers)
        rounding = 4 * _EPSILON * mesh.clock.steps * level * np.maximum(np.abs(value), 1.0)
        last = not budget.allows(mesh.refined(2 * levels[-2])) or bool((error <= rounding).all())
        error = error + rounding
        if not (last or error.max() <= tol):
            continue
        # A coarser grid shows the effect of the cut-off at an eighth of the cost. Its tails are too fat, though, so
        # a large effect is measured again on the finest.
        for which in (-3, -1):
            wide = mesh.refined(levels[which]).widened()
            if which == -1 and not budget.allows(wide):
                break
            truncation = np.nan_to_num(2 * np.abs(solve(wide) - values[which]), nan=math.inf, posinf=math.inf)
            if truncation.max() <= tol / 2:
                break
        if last or (error + truncation).max() <= tol or truncation.max() > tol / 2:
            break
    error = np.where(np.isfinite(value), error + truncation, math.inf)
    value = np.where(np.isfinite(value), value, 0.0)
    return Refined(value, error, truncation, _observed_order(levels, values), mesh.refined(level).shape)


def _extrapolated(levels: list[float], values: list[Floats], powers: range) -> tuple[Floats, Floats]:
    """Richardson's value from the finest grids, free of these powers of the step, and its error.

    The error is the change from the value one grid earlier. That can vanish by chance, so the change before it,
    scaled down as fourth order would, is a floor. Where the changes shrink slowly, their geometric tail is added.
    """
    size = len(powers) + 1
    oldest, older, newest = (
        _richardson(levels[end - size : end], values[end - size : end], powers)
        for end in range(len(levels) - 2, len(levels) + 1)
    )
    change, earlier = np.abs(newest - older), np.abs(older - oldest)
    ratio = change.max() / max(earlier.max(), _EPSILON)
    tail = max(1.0, min(ratio, 0.8) / (1 - min(ratio, 0.8)))
    error = _SAFETY * tail * np.maximum(change, earlier / 4)
    return newest, np.nan_to_num(error, nan=math.inf, posinf=math.inf)


def _richardson(levels: list[float], values: list[Floats], powers: range) -> Floats:
    steps = levels[-1] / np.array(levels)
    weights = np.linalg.solve([steps**power for power in (0, *powers)], np.eye(len(levels))[0])
    return values[-1] + np.tensordot(weights, np.array(values) - values[-1], 1)


def _observed_order(levels: list[float], values: list[Floats]) -> float | None:
    """From two changes between neighbouring grids, the second with half the step of the first. None if exact."""
    coarse, fine = np.abs(values[-3] - values[-4]).max(), np.abs(values[-1] - values[-2]).max()
    return math.log2(coarse / fine) if 100 * _EPSILON < fine < math.inf and 0 < coarse < math.inf else None
