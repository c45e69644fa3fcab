"""From single solves to a value with an error: balance the grid, refine where it pays, and test the cut-off."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.pde.extrapolation import FIRST_LEVEL, Level, Staircase, space_factor, time_factor
from xgbm.pde.mesh import Mesh

_EPSILON = float(np.finfo(float).eps)
# About 200 MB of work arrays.
_MAX_NODES = 4_000_000
# A step costs as much again as this many nodes, in calls from Python.
_STEP_OVERHEAD = 1000
_MAX_WIDENINGS = 3
# The share of the tolerance kept for the cut-off.
_TRUNCATION_SHARE = 0.15


class Refined(NamedTuple):
    """`error` includes `truncation`. `grid` has the most steps and nodes used, which no one solve has together."""

    value: Floats
    error: Floats
    truncation: Floats
    orders: tuple[float | None, float | None]
    grid: tuple[int, ...]
    node_steps: int = 0


class _Metered:
    """A solver with a budget in nodes times steps. Work is counted, not timed, so results never depend on load."""

    def __init__(self, solve: Callable[[Mesh], Floats], budget: float) -> None:
        self.solve, self.budget, self.spent, self.node_steps = solve, budget, 0.0, 0

    def __call__(self, mesh: Mesh) -> Floats:
        self.spent += _work(mesh)
        self.node_steps += math.prod(mesh.shape)
        return self.solve(mesh)

    def affords(self, mesh: Mesh, work: float) -> bool:
        return self.spent + work <= self.budget and math.prod(mesh.shape[1:]) <= _MAX_NODES

    def is_hopeless(self, excess: float) -> bool:
        """Whether a fair effort is spent, and the rest cannot cut the error so many times even at sixth order."""
        return self.spent > self.budget / 8 and excess > (self.budget / self.spent) ** 3


def refine(solve: Callable[[Mesh], Floats], mesh: Mesh, tol: float, budget: float, time_order: int) -> Refined:
    """Refine from `mesh` until every entry of `solve` is within `tol`, or the budget of work is spent."""
    metered = _Metered(solve, budget)
    with np.errstate(all="ignore"):
        mesh = _balanced(metered, mesh)
        best = _climb(metered, mesh, tol, time_order)
        for _ in range(_MAX_WIDENINGS):
            if (best.truncation <= _TRUNCATION_SHARE * tol).all() or (best.error <= tol).all():
                break
            if metered.spent > 0.6 * budget:
                break
            mesh = mesh.widened()
            wider = _climb(metered, mesh, tol, time_order)
            # A cut-off error that does not even halve is the sign of an expectation that may not exist.
            stuck = (wider.truncation > np.maximum(tol, best.truncation / 2)) & (wider.truncation > wider.error / 2)
            best = wider._replace(error=np.where(stuck, math.inf, wider.error))
    return best._replace(node_steps=metered.node_steps)


def _work(mesh: Mesh) -> float:
    return mesh.clock.steps * (math.prod(mesh.shape[1:]) + _STEP_OVERHEAD)


def _at(mesh: Mesh, level: Level) -> Mesh:
    return mesh.refined([time_factor(level[0]), *[space_factor(level[1])] * len(mesh.axes)])


def _balanced(solve: _Metered, mesh: Mesh) -> Mesh:
    """The mesh, reshaped so that x and y leave about the same error after extrapolation, which is cheapest."""
    if len(mesh.axes) == 1:
        return mesh
    base = solve(mesh)
    errors = []
    for axis in np.eye(3)[1:]:
        double, quadruple = (solve(mesh.refined(factor**axis)) for factor in (2, 4))
        errors.append(np.abs(4 * quadruple - 5 * double + base).max() + _EPSILON)
    skew = np.clip(np.nan_to_num(errors[0] / errors[1], nan=1.0) ** (1 / 10), 1 / 2, 2)
    return mesh.refined([1, max(skew, 0.7), max(1 / skew, 0.7)])


def _climb(solve: _Metered, mesh: Mesh, tol: float, time_order: int) -> Refined:
    """Add the grid that promises most, until what is missing is within the tolerance or lost in rounding."""
    stairs = Staircase(time_order)

    def cost(level: Level) -> float:
        return sum(_work(_at(mesh, each)) for each in stairs.missing(level))

    level = FIRST_LEVEL
    while True:
        for each in stairs.missing(level):
            stairs.add(each, solve(_at(mesh, each)))
        shortfalls, value = stairs.shortfalls(), stairs.value
        error = np.sum(list(shortfalls.values()), axis=0)
        rounding = 4 * _EPSILON * sum(_at(mesh, stairs.finest).shape) * np.maximum(np.abs(value), 1.0)
        allowed = np.maximum((1 - _TRUNCATION_SHARE) * tol - rounding, rounding)
        level = max(shortfalls, key=lambda each: (shortfalls[each] / allowed).max() / math.sqrt(cost(each)))
        excess = (error / allowed).max()
        if not 1 < excess < math.inf or solve.is_hopeless(excess) or not solve.affords(_at(mesh, level), cost(level)):
            break
    truncation = _truncation(solve, mesh, stairs, _TRUNCATION_SHARE * tol)
    finite = np.isfinite(value)
    error = np.where(finite, error + rounding + truncation, math.inf)
    return Refined(np.where(finite, value, 0.0), error, truncation, stairs.orders(), _at(mesh, stairs.finest).shape)


def _truncation(solve: _Metered, mesh: Mesh, stairs: Staircase, allowed: float) -> Floats:
    """Twice what changes when the same grid reaches further on every side.

    A coarse grid shows that cheaply. Its tails are too fat, though, so a large change is measured again on a fine one.
    """
    finest = max(stairs.values, key=lambda level: level[::-1])
    for level in (2, 1), finest:
        wide = _at(mesh, level).widened()
        if level == finest and not solve.affords(wide, _work(wide)):
            break
        change = np.nan_to_num(2 * np.abs(solve(wide) - stairs.values[level]), nan=math.inf, posinf=math.inf)
        if change.max() <= allowed:
            break
    return change
