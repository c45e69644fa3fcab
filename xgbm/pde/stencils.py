"""Three-point stencils on stretched grids, from findiff's weights for an even grid.

A stencil is an array of three rows (lower, upper, total), and stands for

    lower[j] (u[j−1] − u[j]) + upper[j] (u[j+1] − u[j]) + total[j] u[j],

which is exactly 0 for a constant however large the weights are. The first node has no lower neighbour, so its
`lower` weighs node 2; likewise the last node's `upper` weighs the third node from the end.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.model import XGBM
from xgbm.pde import generator
from xgbm.pde.domain import MAX_LOG_SIGMA
from xgbm.pde.mesh import Axis


class Operator(NamedTuple):
    """A = A₀ + A₁ + A₂ on an array u[x, y]: A₀ = mixed_x ⊗ mixed_y, A₁ = along_x ⊗ diffusion_x, A₂ = 1 ⊗ along_y."""

    along_x: Floats
    diffusion_x: Floats
    along_y: Floats
    mixed_x: Floats
    mixed_y: Floats


def backward_operator(model: XGBM, x: Axis, y: Axis, beta: float = 0.0, *, one_sided: bool = True) -> Operator:
    """The generator. x stays put at its edges, and so does σ at an edge where it drifts outward.

    Where σ drifts inward no boundary condition is needed, and with `one_sided` the equation itself holds there.
    """
    x_nodes, y_nodes = x.nodes, y.nodes
    terms = generator.coefficients(model, np.exp(np.minimum(y_nodes, MAX_LOG_SIGMA)), beta)
    along_y, slope_y = _drift_and_diffusion(y_nodes, terms.drift_y, terms.diffusion_y, one_sided)
    mixed_x = derivatives(x_nodes)[0]
    mixed_x[:, [0, -1]] = 0.0
    return Operator(_fitted(x_nodes, terms.drift_ratio), terms.diffusion_x, along_y, mixed_x, terms.mixed * slope_y)


def distribution_operator(model: XGBM, y: Axis, lines: int) -> Operator:
    """The operator of the distribution function of log σ, on separate lines. Mass that meets the top edge is lost."""
    nodes, none = y.nodes, np.zeros((3, lines))
    terms = generator.coefficients(model, np.exp(np.minimum(nodes, MAX_LOG_SIGMA)))
    along_y, _ = _drift_and_diffusion(nodes, -terms.drift_y, terms.diffusion_y, one_sided=False)
    along_y[0, -1] += 2 * terms.diffusion_y[-1] / (nodes[-1] - nodes[-2]) ** 2
    return Operator(none, np.zeros(y.size), along_y, none, np.zeros_like(along_y))


def _drift_and_diffusion(nodes: Floats, drifts: Floats, diffusions: Floats, one_sided: bool) -> tuple[Floats, Floats]:
    """The stencil of diffusion · u″ + drift · u′, and that of u′ for the mixed term."""
    slope, curvature = derivatives(nodes)
    stencil = diffusions * curvature + drifts * slope
    for edge, inner in ((0, 1), (-1, -2)):
        gap, drift, diffusion = nodes[inner] - nodes[edge], drifts[edge], diffusions[edge]
        stencil[:, edge], share = 0.0, 0.0
        if drift * gap > 0 and one_sided:
            # One-sided second derivatives are stable only where the drift dominates, and only there do they matter:
            # elsewhere diffusion smooths away the sawtooth that an inconsistent edge excites.
            share = (drift * gap / np.hypot(drift * gap, 4 * diffusion)) ** 2
            stencil[:, edge] = drift * slope[:, edge] + share * diffusion * curvature[:, edge]
        elif drift * gap > 0:
            stencil[1 if edge == 0 else 0, edge] = drift / gap
        slope[:, edge] *= share
    return stencil, slope


def forward_operator(model: XGBM, x: Axis, y: Axis, beta: float) -> Operator:
    """The Fokker–Planck operator on the nodes' probabilities: the generator's transpose, which conserves mass."""
    along_x, diffusion_x, *others = backward_operator(model, x, y, beta, one_sided=False)
    return Operator(_transposed(along_x), diffusion_x, *map(_transposed, others))


def derivatives(nodes: Floats) -> tuple[Floats, Floats]:
    """Stencils of the first and second derivative, one-sided at the ends. Both are exact for straight lines."""
    first, second, gaps = _even_weights(1, nodes.size), _even_weights(2, nodes.size), _gaps(nodes)
    spacing = (first * gaps).sum(axis=0)
    slope = first / spacing
    return _stencil(slope), _stencil((second - (second * gaps).sum(axis=0) * slope) / spacing**2)


def _fitted(nodes: Floats, ratio: float) -> Floats:
    """The stencil of u″ + ratio · u′ that is exact for 1, x and exp(−ratio · x), and is 0 at the ends.

    So the forward is a martingale on the grid, and the weights stay positive however wide the cells are.
    """
    slope, curvature = (stencil[:2, 1:-1] for stencil in derivatives(nodes))
    gaps = _gaps(nodes)[:, 1:-1]
    z = np.clip(-ratio * gaps, -30, 30)
    # (exp(z) − 1 − z)/ratio², by its series where that would cancel.
    small = np.abs(z) < 1e-3
    bend = gaps**2 * np.where(small, 1 / 2 + z / 6 + z**2 / 24, (np.expm1(z) - z) / np.where(small, 1, z) ** 2)
    weights = curvature * (1 - ratio * (slope * bend).sum(axis=0)) / (curvature * bend).sum(axis=0) + ratio * slope
    stencil = np.zeros((3, nodes.size))
    stencil[:2, 1:-1] = np.maximum(weights, 0.0)
    return stencil


def _gaps(nodes: Floats) -> Floats:
    """The way from each node to the two that its stencil weighs."""
    return np.array([np.append(nodes[2], nodes[:-1]), np.append(nodes[1:], nodes[-3])]) - nodes


def _even_weights(derivative: int, size: int) -> Floats:
    weights = np.empty((2, size))
    weights[0], weights[1] = _findiff_weights(derivative, -1, 1)
    weights[:, 0], weights[:, -1] = _findiff_weights(derivative, 2, 1), _findiff_weights(derivative, -1, -2)
    return weights


@cache
def _findiff_weights(derivative: int, *neighbours: int) -> tuple[float, ...]:
    import findiff

    found = findiff.coefficients(derivative, offsets=sorted((0, *neighbours)))
    by_offset = dict(zip(found["offsets"], found["coefficients"], strict=True))
    return tuple(float(by_offset[offset]) for offset in neighbours)


def _stencil(weights: Floats) -> Floats:
    return np.vstack([weights, np.zeros(weights.shape[1])])


def _transposed(stencil: Floats) -> Floats:
    """The transpose of a stencil that is tridiagonal, ends included."""
    lower, upper = np.append(0.0, stencil[1, :-1]), np.append(stencil[0, 1:], 0.0)
    return np.array([lower, upper, lower + upper + stencil[2] - stencil[0] - stencil[1]])
