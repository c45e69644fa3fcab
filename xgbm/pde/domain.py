"""Where to cut the domain off, and where to put the nodes, from the dynamics.

These are only first choices: `refinement` measures what the cut costs, and widens the domain if it matters.
"""

import math
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.model import XGBM
from xgbm.pde.mesh import Clock, Mesh, Span

# Rates, in units of 1/T, at which `_reach` evaluates its bound.
_RATES = np.geomspace(0.03, 3e3, 16)[:, None]
# Shares of the horizon at which `typical_variance` samples its path.
_PATH_TIMES = np.concatenate([[0.0], np.geomspace(1e-9, 0.02, 60), np.linspace(0.03, 1, 60)])
# Keeps σ⁴ within the range of doubles.
MAX_LOG_SIGMA = 150.0
# Below this, differences of a payoff between nodes are mostly rounding.
_MIN_DEVIATION = 1e-11


class Domain(NamedTuple):
    """Spans of x = log S, if it matters, and of y = log σ."""

    spans: tuple[Span, ...]
    horizon: float

    def coarsest_mesh(self) -> Mesh:
        """About the coarsest on which errors already fall at their final rate."""
        *across, y = self.spans
        axes = *(x.with_step(0.3) for x in across), y.with_step(min(0.25, y.length / 14) if across else y.length / 60)
        return Mesh(Clock(self.horizon, 16), axes)


def tail_depth(tol: float) -> float:
    """Paths with a chance below exp(−depth) are cut off. That is tol/50, or as near as doubles can tell."""
    return min(max(4 - math.log(tol), 12.0), 36.0)


def choose_domain(model: XGBM, times: Floats, points: Floats, depth: float, beta: float = 0.0) -> Domain:
    """The domain for a solution that starts rough at x = 0 and is wanted at these times and values of x."""
    horizon, start = float(times.max()), math.log(model.sigma0)
    rise, likely_rise, far_rise = _reach(model, horizon, 1, (1, depth / 2, depth))
    fall, far_fall = _reach(model, horizon, -1, (1, depth))

    top = min(start + far_rise, max(_fatal_log_sigma(model, horizon, 2 * depth**2), start + 1))
    bottom = start - min(far_fall, _idle_depth(model, horizon, depth))
    core_top = min(start + rise, max(_fatal_log_sigma(model, horizon, 16), start))
    core_bottom = start - min(fall, 1.5 + math.log1p(max(model.theta, 0) * model.sigma0 / _pace(model, horizon)))
    y = Span(bottom, top, start, (core_top + core_bottom) / 2, (core_top - core_bottom) / 2)

    # exp((1 − 2β) x) is a positive local martingale, so x goes that far against its drift with at most this chance.
    against_drift = depth / max(abs(1 - 2 * beta), 0.05)
    variance = math.exp(2 * min(start + likely_rise, top, MAX_LOG_SIGMA)) * horizon
    width = min(math.sqrt(2 * depth * variance) + abs(0.5 - beta) * variance, against_drift)
    deviation = min(max(math.sqrt(typical_variance(model, float(times.min()))), _MIN_DEVIATION), 2.0)
    width = max(width, 5 * deviation)
    x = Span(min(points.min(), 0) - width, max(points.max(), 0) + width, 0.0, 0.0, deviation)
    return Domain((x, y), horizon)


def choose_volatility_domain(model: XGBM, times: Floats, depth: float) -> Domain:
    """The domain for the law of σ, which must follow it as far as it goes, or until it is about to explode."""
    horizon, start = float(times.max()), math.log(model.sigma0)
    (rise, far_rise), (fall, far_fall) = (_reach(model, horizon, way, (1, depth)) for way in (1, -1))
    if model.theta < 0:
        # From σ, explosion takes a time 1/|θσ|.
        blow_up = max(math.log(_pace(model, horizon)) - math.log(-model.theta) - start, 0.0)
        rise, far_rise = min(rise, blow_up + 1), min(far_rise, blow_up + depth)
    y = Span(start - far_fall, start + far_rise, start, start + (rise - fall) / 2, (rise + fall) / 2)
    return Domain((y,), horizon)


def typical_variance(model: XGBM, horizon: float) -> float:
    """∫σ² dt on a rather quiet path, W = −√t, from σ = σ₀E / (1 + θσ₀∫E dt) with E = exp((ω − ½ξ²) t + ξW)."""
    times = horizon * _PATH_TIMES
    growth = _log_drift(model) * times - model.xi * np.sqrt(times)
    with np.errstate(divide="ignore"):
        pieces = np.log(np.diff(times) * max(model.theta, 0) * model.sigma0) + _log_mean_exp(growth)
    log_sigma = math.log(model.sigma0) + growth - np.logaddexp.accumulate(np.concatenate([[0.0], pieces]))
    return float(np.trapezoid(np.exp(2 * np.minimum(log_sigma, MAX_LOG_SIGMA)), times))


def _log_mean_exp(exponent: Floats) -> Floats:
    """The log of the mean of exp over each interval, along which the exponent is linear."""
    change = np.maximum(np.abs(np.diff(exponent)), 1e-12)
    return np.maximum(exponent[1:], exponent[:-1]) + np.log(-np.expm1(-change) / change)


def _log_drift(model: XGBM) -> float:
    return model.omega - model.xi**2 / 2


def _pace(model: XGBM, horizon: float) -> float:
    """One over the time for which a small σ keeps its order of magnitude, or over the horizon if that is less."""
    return 1 / horizon + model.xi**2 + abs(_log_drift(model))


def _reach(model: XGBM, horizon: float, direction: int, depths: tuple[float, ...]) -> list[float]:
    """How far log σ gets, up (1) or down (−1), with a chance of exp(−depth) for each depth.

    Chernoff's bound on the time of first passage, with its Laplace transform in the WKB approximation, gives
    depth = max over λ of ∫ (√(b² + 2λξ²) − b)/ξ² dy − λT, where b is the drift in that direction. The margin
    added at the end keeps the edge some cells away even at ξ = 0.
    """
    distances = np.append(0.0, np.geomspace(0.002, 1e3 + 20 * horizon * (abs(model.omega) + model.xi**2), 250))
    log_sigma = math.log(model.sigma0) + direction * (distances[1:] + distances[:-1]) / 2
    drift = direction * horizon * (_log_drift(model) - model.theta * np.exp(np.minimum(log_sigma, MAX_LOG_SIGMA)))
    noise = max(model.xi**2 * horizon, 1e-12)
    root = np.hypot(drift, np.sqrt(2 * _RATES * noise)) + np.abs(drift)
    cost = np.where(drift > 0, 2 * _RATES / root, root / noise)
    action = (np.cumsum(cost * np.diff(distances), axis=1) - _RATES).max(axis=0)
    reached = distances[np.minimum(np.searchsorted(action, depths) + 1, distances.size - 1)]
    return (1.1 * reached + 0.03).tolist()


def _fatal_log_sigma(model: XGBM, horizon: float, variance: float) -> float:
    """The log σ from which `variance` builds up before σ can change much. Enough of it takes S to 0 for good."""
    half = variance * abs(model.theta) / 2
    return math.log(half + math.hypot(half, math.sqrt(variance * _pace(model, horizon))))


def _idle_depth(model: XGBM, horizon: float, depth: float) -> float:
    """How far below its start log σ must be, where it drifts down, to add no more variance and never come back."""
    if _log_drift(model) >= 0:
        return math.inf
    returning = max(model.xi**2 / (-2 * _log_drift(model)), 0.5)
    return depth * returning + math.log(horizon * (_pace(model, horizon) + abs(model.theta) * model.sigma0)) / 2
