"""Functions held as Legendre series on adaptive panels: their Fourier integrals and their running integrals."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from xgbm._arguments import Complexes, Floats
from xgbm._compile import kernel
from xgbm.spectral.formulas.common import EPSILON

Indices = NDArray[np.intp]
# Values and errors of the functions numbered `rows`, each at its own row of z. Errors below `floor` are not needed.
Spectrum = Callable[[Indices, Floats, Floats], tuple[Complexes, Floats]]

# 24 nodes hold a Gaussian to 1e-13 over four deviations.
_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
# A branch point at z = 0 takes about 50 rounds.
_MAX_ROUNDS = 150
_MAX_PANELS = 2000


def invert_fourier(spectrum: Spectrum, scale: Floats, x: Floats, owner: Indices, tol: float) -> Floats:
    """(1/π) Re ∫ exp(−izx) φ(z) dz over z > 0, for each x and the φ numbered by its `owner`.

    The rows of the result are that integral, its error, and roughly its highest value at any x.

    `scale` is a rough z at which each φ has fallen by half, and `tol` is a share of ∫|φ|. Panels march outward until
    |φ| z, taken as the rest of the integral, is negligible. On each, φ less its own linear phase is a polynomial whose
    Fourier integral is exact (Filon's method), so the work does not depend on x.
    """
    count = len(scale)
    at_zero, error = (each[:, 0] for each in spectrum(np.arange(count), np.zeros((count, 1)), np.zeros(count)))
    height = np.abs(at_zero)
    rows = np.flatnonzero(height > error)
    scale = _fall_off(spectrum, rows, height, scale.copy())
    value, start, width, allowed = np.zeros(len(x)), np.zeros(count), 3 * scale, tol * height * scale
    # Where φ(0) is lost in its error, `scale` is only the caller's guess: allow for a far narrower peak.
    rest, error = np.where(height > error, math.inf, 1e4 * (height + error) * scale), np.zeros(count)
    for _ in range(_MAX_ROUNDS):
        if not rows.size:
            break
        half = width[rows] / 2
        centre = start[rows] + half
        values, errors = spectrum(rows, centre[:, None] + half[:, None] * _NODES, allowed[rows] / (20 * centre))
        slope, series = _without_phase(values, half)
        noise = 2 * half * ((errors + 8 * EPSILON * np.abs(values)) @ _WEIGHTS)
        misfit = 2 * half * np.abs(series[:, -2:]).sum(axis=1)
        swamped = ~(noise < rest[rows]) & (width[rows] < start[rows] / 4 + EPSILON * scale[rows])
        fits = (misfit <= allowed[rows] + 4 * noise) & (noise < rest[rows])
        done, panel_of = rows[fits], np.full(count, -1)
        panel_of[done] = np.flatnonzero(fits)
        _add_panels(value, x, panel_of[owner], centre, half, slope, series)
        error[done] += (misfit + noise)[fits]
        start[done] += width[done]
        rest[done] = (np.abs(values) + errors)[fits, -3:].max(axis=1) * start[done]
        width[rows] *= np.where(fits, np.where(misfit < allowed[rows] / 10 + noise, 2.5, 1.5), 1 / 3)
        width[done] = np.minimum(width[done], 3 * start[done])
        rows = rows[(rest[rows] > allowed[rows]) & ~swamped]
    return np.array([value, (error + rest)[owner], (height * scale)[owner]]) / math.pi


def _fall_off(spectrum: Spectrum, rows: Indices, height: Floats, z: Floats) -> Floats:
    """A z at which |φ| is about 1/e of φ(0), by treating φ as a Gaussian."""
    for _ in range(20):
        if not rows.size:
            break
        share = np.abs(spectrum(rows, z[rows, None], 1e-4 * height[rows])[0][:, 0]) / height[rows]
        factor = np.clip((-np.log(np.clip(share, 1e-30, 0.999))) ** -0.5, 1 / 8, 8)
        z[rows] *= factor
        rows = rows[np.abs(np.log(factor)) > 0.6]
    return z


def _without_phase(values: Complexes, half: Floats) -> tuple[Floats, Complexes]:
    """The mean slope of each row's phase, and the Legendre series of the row with that phase taken out."""
    gaps = np.diff(_NODES)
    unit = values / (np.abs(values).max(axis=1, keepdims=True) + 1e-300)
    turns = unit[:, 1:] * unit[:, :-1].conj()
    rough = np.angle(turns[:, :1]) / gaps[0]  # The closest pair of nodes is the last to alias.
    weights = np.abs(turns) + 1e-300
    slope = rough[:, 0] + (np.angle(turns * np.exp(-1j * rough * gaps)) * weights).sum(axis=1) / (weights @ gaps)
    return slope / half, (values * np.exp(-1j * slope[:, None] * _NODES)) @ _TO_SERIES


@kernel
def _add_panels(
    value: Floats, x: Floats, panel: Indices, centre: Floats, half: Floats, slope: Floats, series: Complexes
) -> None:
    """Uses ∫ Pₙ(t) exp(−iwt) dt = 2(−i)ⁿ jₙ(w) over [−1, 1]. A `panel` of −1 means none."""
    bessel = np.empty(_ORDER)
    for index in range(len(x)):
        row = panel[index]
        if row >= 0:
            frequency = (x[index] - slope[row]) * half[row]
            _spherical_bessel(abs(frequency), bessel)
            total, turn = 0j, -1j if frequency > 0 else 1j
            for n in range(_ORDER - 1, -1, -1):
                total = total * turn + series[row, n] * bessel[n]
            phase = x[index] * centre[row]
            if abs(frequency) + abs(phase) < math.inf:
                value[index] += 2 * half[row] * (total.real * math.cos(phase) + total.imag * math.sin(phase))


@kernel
def _spherical_bessel(w: float, out: Floats) -> None:
    """jₙ(w) into `out`: by recurrence upward while n < w, and from there by ratios found downward."""
    out[0] = math.sin(w) / w if w > 0 else 1.0
    turning = int(min(w, _ORDER - 1))
    for n in range(turning):
        out[n + 1] = (2 * n + 1) / w * out[n] - (out[n - 1] if n else math.cos(w) / w)
    ratio = 0.0
    if turning < _ORDER - 1:
        for n in range(2 * _ORDER, turning, -1):
            ratio = w / (2 * n + 1 - w * ratio)
            if n < _ORDER:
                out[n] = ratio
        for n in range(turning + 1, _ORDER):
            out[n] *= out[n - 1]


def running_integral(
    function: Callable[[Floats], tuple[Floats, Floats]], edges: Floats, upto: Floats, tol: float
) -> tuple[Floats, Floats]:
    """The integral from `edges[0]` to each `upto`, and its error. Panels are halved until each meets `tol`."""
    left, half = edges[:-1], np.diff(edges) / 2
    kept, spent = [], 0
    while left.size:
        values, errors = function(left[:, None] + half[:, None] * (_NODES + 1))
        series, noise = values @ _TO_SERIES, half * ((errors + 8 * EPSILON * np.abs(values)) @ _WEIGHTS)
        misfit = 2 * half * np.abs(series[:, -2:]).sum(axis=1)
        spent += left.size
        fits = (misfit <= tol + 8 * noise) | (spent > _MAX_PANELS)
        kept.append((left[fits], half[fits], series[fits], (misfit + 2 * noise)[fits]))
        left, half = np.concatenate([left[~fits], (left + half)[~fits]]), np.tile(half[~fits] / 2, 2)
    columns = [np.concatenate(column) for column in zip(*kept, strict=True)]
    left, half, series, error = (column[np.argsort(columns[0])] for column in columns)
    panel = np.maximum(np.searchsorted(left, upto) - 1, 0)
    within = np.clip((upto - left[panel]) / half[panel] - 1, -1, 1)
    partial = legendre.legval(within, legendre.legint(series.T, lbnd=-1)[:, panel], tensor=False)
    before = np.concatenate([[0.0], np.cumsum(2 * half * series[:, 0])])
    return before[panel] + half[panel] * partial, np.cumsum(error)[panel]
