"""Payoffs on a grid, smoothed so that a kink or a jump costs no order of accuracy wherever it falls."""

from collections.abc import Callable

import numpy as np

from xgbm._arguments import Floats
from xgbm.pde.interpolation import lagrange
from xgbm.pde.mesh import Axis

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Cubics leave an error of fourth order, as extrapolation does.
_POINTS = 4


def smoothed(payoff: Callable[[Floats], Floats], axis: Axis, kinks: Floats, *, everywhere: bool) -> Floats:
    """The payoff's average under each node's cardinal function of cubic interpolation, in the even coordinate.

    A sum of these values against any smooth density is then its integral against the payoff, to fourth order.
    Unless `everywhere` is set, nodes out of reach of the kinks keep the payoff's own value.
    """
    numbers, breaks = np.arange(axis.size), axis.index(kinks)
    edges = np.union1d(numbers, breaks[(breaks > 0) & (breaks < axis.size - 1)])
    halves = np.diff(edges)[:, None] / 2
    index = (edges[:-1, None] + halves * (1 + _ABSCISSAE)).ravel()
    nodes, weights = lagrange(index, axis.size, points=_POINTS)
    pieces = payoff(axis.point(index)) * (halves * _WEIGHTS).ravel()
    averages = np.bincount(nodes.ravel(), (weights * pieces[:, None]).ravel(), axis.size)
    chosen = (numbers >= _POINTS) & (numbers < axis.size - _POINTS)
    if not everywhere:
        chosen &= (np.abs(numbers[:, None] - breaks) < _POINTS / 2).any(axis=1)
    return np.where(chosen, averages, payoff(axis.nodes))
