"""H by marching its one-dimensional reduced equation: the route where the closed form cancels or needs too many terms.

Each level shrinks the spacing and the time step and widens the domain, so the change between two levels holds every
error of the coarser one. That change is reported as the error of the finer.
"""

import math

import numpy as np

from xgbm._arguments import Complexes, Floats
from xgbm.model import XGBM
from xgbm.spectral.hypergeometric import EPSILON
from xgbm.spectral.lanes import WIDTH
from xgbm.spectral.marching_grid import domain, operator
from xgbm.spectral.marching_steps import march

# At order 15 this spacing resolves exp(−σ²), the sharpest shape that H takes without oscillating, to about 1e-10.
_SPACING = 0.05
_STEPS = 8
_REFINEMENT = 1.4
_LEVELS = 7
# Node-steps in one march: about a tenth of a second.
_MAX_WORK = 400_000


def solve(model: XGBM, maturities: Floats, z: Complexes, killing: Complexes, goal: Floats) -> tuple[Complexes, Floats]:
    """H and its error, shaped (z, maturity), for positive ascending maturities. `goal` has that shape too."""
    values, errors = np.zeros(goal.shape, complex), np.full(goal.shape, math.inf)
    for line in np.unique(z.imag):
        members = np.flatnonzero(z.imag == line)
        members = members[np.argsort(np.abs(z.real[members]))]
        for first in range(0, members.size, WIDTH):
            block = members[first : first + WIDTH]
            values[block], errors[block] = _refine(model, maturities, z[block], killing[block], goal[block])
    return values, errors


def _refine(
    model: XGBM, maturities: Floats, z: Complexes, killing: Complexes, goal: Floats
) -> tuple[Complexes, Floats]:
    durations = np.diff(maturities, prepend=0.0)
    exponent = -math.log(min(max(goal.min(), EPSILON), 1e-6)) + 1
    wavenumber, amplitude = _oscillation(model, maturities, z, killing)
    best, least = np.zeros(goal.shape, complex), np.full(goal.shape, math.inf)
    previous = np.full(goal.shape, math.inf, complex)
    for level in range(_LEVELS):
        spacing = _SPACING / _REFINEMENT**level
        steps = np.ceil(_STEPS * _REFINEMENT**level * durations / maturities).astype(np.int64)
        ends = domain(model, float(maturities[-1]), z, killing, exponent + 3 * level)
        grid = operator(model, z, ends, spacing, padding=32 + 8 * level)
        if grid is None or (level > 1 and grid.variance.size * steps.sum() > _MAX_WORK):
            break
        values = march(grid, z.real, killing, durations, steps)
        rounding = 4 * EPSILON * math.sqrt(grid.variance.size * steps.sum()) * np.abs(values)
        # A wave shorter than 2.5 nodes is damped away on every level, which would pass for agreement.
        unseen = np.where(wavenumber * spacing > 2.5, amplitude, 0.0)
        with np.errstate(invalid="ignore"):
            change = np.abs(values - previous) + unseen
        better = change + rounding < least
        best[better], least[better] = values[better], (change + rounding)[better]
        if np.all((least <= goal) | (change <= 2 * rounding)):
            break
        previous = values
    return best, least


def _oscillation(model: XGBM, maturities: Floats, z: Complexes, killing: Complexes) -> tuple[Floats, Floats]:
    """The wavenumber in log σ of H's factor exp(−γσ) at σ₀, and a rough ceiling on the size of that wave.

    It is large only as |ρ| → 1. Until ξ²T is of order 1 the wave has no time to form, and H falls like a Gaussian.
    """
    theta = model.theta + 1j * z * model.rho * model.xi
    with np.errstate(all="ignore"):
        gamma = np.nan_to_num(2 * killing / (theta + np.sqrt(theta * theta + 2 * model.xi**2 * killing)))[:, None]
        early = np.minimum(killing.real[:, None] * model.sigma0**2 * maturities, 0.5 / (model.xi**2 * maturities))
        return np.abs(gamma.imag) * model.sigma0, np.exp(-np.maximum(gamma.real * model.sigma0, early))
