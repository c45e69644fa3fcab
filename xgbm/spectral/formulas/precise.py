"""Tools for the formulas that run in mpmath. Each call has its own context, so global precision is never touched."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from xgbm.errors import InputError
from xgbm.model import XGBM

# Round parameters sit on removable singularities. Moving them this far off costs no digit of a double.
NUDGE = 1e-19
DIGITS = 50
_MAX_DIGITS = 400
_MAX_TERMS = 2500
_AGREEMENT = 1e-12
_ROUNDING = 2.5e-16


class TooCostlyError(InputError):
    """The formula holds, but would take minutes here."""


class Symbols(NamedTuple):
    """The paper's ω̃, θ, R, γ and ψ, as in Theorem 1, and m = (ω̃ − 1)/2."""

    omega: Any
    theta: Any
    root: Any
    gamma: Any
    psi: Any
    m: Any


def context(digits: float = DIGITS) -> Any:
    import mpmath

    if not digits <= _MAX_DIGITS:
        raise TooCostlyError(f"the formula must cancel by at most {_MAX_DIGITS} digits; here it needs {digits:.3g}")
    ctx = mpmath.MPContext()
    ctx.dps = int(digits)
    return ctx


def require_few(terms: float) -> None:
    if not terms <= _MAX_TERMS:
        raise TooCostlyError(
            f"the formula must need at most {_MAX_TERMS:,} terms; here it needs {terms:.3g}, "
            "because τ = ξ²T/2 is small or ω̃ is large"
        )


def symbols(ctx: Any, omega: Any, theta: Any, c: Any) -> Symbols:
    """ω̃ and ψ are nudged apart, so that no two poles meet and R is not 0."""
    omega, theta = ctx.mpf(omega) + NUDGE, ctx.mpc(theta)
    root = ctx.sqrt(theta * theta + 4 * ctx.mpc(c)) or ctx.mpc(NUDGE)
    gamma = (root - theta) / 2
    return Symbols(omega, theta, root, gamma, omega * gamma / root + ctx.sqrt(2) * NUDGE, (omega - 1) / 2)


def symbols_at(ctx: Any, model: XGBM, z: complex) -> Symbols:
    """The symbols of H at z (eq:qparms)."""
    z, xi = ctx.mpc(z), ctx.mpf(model.xi)
    theta = 2 * (model.theta + 1j * z * model.rho * xi) / xi**2
    return symbols(ctx, 2 * model.omega / xi**2, theta, (z * z - 1j * z) / xi**2)


def refine(compute: Callable[[Any, int], tuple[Sequence[Any], Any]]) -> tuple[list[complex], float]:
    """Values and their error from `compute(ctx, level)`, which returns them with its largest term.

    The level, which sets the step, and the precision both rise until two runs agree.
    """
    values, largest = compute(context(), 0)
    for level in range(1, 5):
        ctx = context(DIGITS + 5 * level + max(float(largest.context.log10(largest + 1)) - 20, 0))
        previous, (values, largest) = values, compute(ctx, level)
        gap = float(max(abs(new - old) for new, old in zip(values, previous, strict=True)))
        size = float(max(abs(each) for each in values))
        if gap <= _AGREEMENT * max(1, float(abs(sum(values))), 1e-4 * size):
            break
    if not size < math.inf:
        raise TooCostlyError("the formula's parts must lie within the range of doubles; here they cancel beyond it")
    return [complex(each) for each in values], gap + _ROUNDING * size + 1e3 * NUDGE


def sum_outward(term: Callable[[int], Any], at_least: float, negligible: float) -> list[Any]:
    """term(0), term(1), … up to two negligible ones in a row that come after `at_least`."""
    require_few(at_least)
    terms = [term(0), term(1)]
    while len(terms) < at_least or abs(terms[-1]) + abs(terms[-2]) > negligible:
        require_few(len(terms) + 1)
        terms.append(term(len(terms)))
    return terms


def along_cut(ctx: Any, integrand: Callable[[Any], Any], tau: float, pole_gap: float, tol: float) -> tuple[Any, float]:
    """∫ integrand(ν) dν over ν > 0 and its error, for an even array-valued integrand with a factor exp(−ν²τ).

    The trapezoid rule in t, with sinh(ν/b) = ε sinh t, crowds nodes toward a pole `pole_gap` from ν = 0.
    """
    spacing = min(1.0, 1 / math.sqrt(tau))
    crowding = min(max(pole_gap / spacing, 1e-14), 1.0)

    def term(t: Any) -> Any:
        sinh = crowding * ctx.sinh(t)
        slope = spacing * crowding * ctx.cosh(t) / ctx.sqrt(1 + sinh * sinh)
        return ctx.matrix(integrand(spacing * ctx.asinh(sinh))) * slope

    reach = math.sqrt(-math.log(tol) / tau) / spacing - math.log(crowding)
    step = ctx.mpf(1) / 2
    require_few(4 * reach)
    values = [term(ctx.mpf(NUDGE)) / 2]
    while len(values) * step < reach or max(ctx.norm(each) for each in values[-2:]) > tol / 100:
        require_few(2 * len(values))
        values.append(term(len(values) * step))
    count, total = len(values), step * sum(values[1:], values[0])
    while True:
        between = [term((node + 0.5) * step) for node in range(count)]
        middle = step * sum(between[1:], between[0])
        gap = float(ctx.norm(middle - total)) / 2
        total, step, count = (total + middle) / 2, step / 2, 2 * count
        if gap < tol or 2 * count > _MAX_TERMS:
            return np.array([complex(each) for each in total]), gap + tol / 10


def each_point(function: Callable[..., tuple[Any, float]], *arrays: Any, outputs: int = 1) -> tuple[Any, Any]:
    """`function` at each point of the broadcast arrays: its `outputs` values along a first axis, and their error."""
    arrays = np.broadcast_arrays(*arrays)
    values, error = np.zeros((outputs, *arrays[0].shape), dtype=complex), np.zeros(arrays[0].shape)
    for index in np.ndindex(error.shape):
        try:
            values[(slice(None), *index)], error[index] = function(*(each[index].item() for each in arrays))
        except InputError:
            raise
        except Exception as failure:
            if type(failure).__name__ != "NoConvergence" and "converge" not in str(failure):
                raise
            raise TooCostlyError(
                "the hypergeometric series must converge; here their arguments are too large"
            ) from None
    return values, error
