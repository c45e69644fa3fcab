"""Each contract as the solver sees it: a known part, and a multiple of the expectation of a function of x."""

import math
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.contracts import Call, DigitalCall, DigitalPut, Option, Payoff, Rows
from xgbm.errors import InputError
from xgbm.pde import carry

# A payoff's growth is read off this far from the forward, in log S, and half as far.
_FAR = 80.0
# What the powers of a logarithm look like from there.
_LOGARITHMIC_POWER = 0.05


class Claim(NamedTuple):
    """In units of `unit`, each row is worth cash + shares − exposure · defect + weight · E[payoff(x_T)].

    x starts at `point` and moves as the log of the forward does. `shares` and `exposure` are proportional to the spot,
    and the defect is 1 − E[F_T]/F₀. Far out, the payoff grows like the `powers` of S.
    """

    payoff: Callable[[Floats], Floats]
    unit: float
    point: Floats
    weight: Floats
    cash: Floats
    shares: Floats
    exposure: Floats
    kinks: tuple[float, ...] = (0.0,)
    powers: tuple[float, ...] = ()


def claim_of(spot: float, option: Option | Payoff, flat: Rows) -> Claim:
    """Puts and calls both come from min(S, K), which is bounded and keeps its digits however far the strike is."""
    discount = carry.discount_factor(flat.rate, flat.maturity)
    growth = carry.log_growth(flat.rate, flat.dividend, flat.maturity)
    forward, zero = discount * np.exp(growth), np.zeros_like(discount)
    if isinstance(option, Payoff):
        centre = float(growth.mean()) if growth.size else 0.0
        level = spot * math.exp(centre)
        powers, slope = _growth(option, level)
        return Claim(
            lambda x: _checked(option, level * np.exp(x)) / spot,
            spot,
            growth - centre,
            discount,
            zero,
            zero,
            # The edges of the grid stop the forward, which makes it a martingale again.
            slope * forward,
            tuple(math.log(kink / level) for kink in option.kinks),
            powers,
        )
    point = growth + (math.log(spot) - np.log(flat.strike))
    if isinstance(option, DigitalPut):
        return Claim(at_or_above, 1.0, point, -discount, discount, zero, zero)
    if isinstance(option, DigitalCall):
        return Claim(at_or_above, 1.0, point, discount, zero, zero, zero)
    strike = discount * flat.strike / spot
    if isinstance(option, Call):
        return Claim(capped_forward, spot, point, -strike, zero, forward, forward)
    return Claim(capped_forward, spot, point, -strike, strike, zero, zero)


def capped_forward(x: Floats) -> Floats:
    return np.exp(np.minimum(x, 0.0))


def at_or_above(x: Floats) -> Floats:
    return np.where(x >= 0, 1.0, 0.0)


def _growth(option: Payoff, level: float) -> tuple[tuple[float, float], float]:
    """The powers of S that the payoff follows toward 0 and toward infinity, and its slope at infinity."""
    prices = level * np.exp(_FAR * np.array([-1, -1 / 2, 1 / 2, 1]))
    values = _evaluated(option, prices)
    size = np.log1p(np.nan_to_num(np.abs(values / level), nan=0.0))
    down, up = (size[[0, 3]] - size[[1, 2]]) / (_FAR / 2)
    powers = -max(down - _LOGARITHMIC_POWER, 0.0), max(up - _LOGARITHMIC_POWER, 0.0)
    return powers, float(values[3] / prices[3]) if np.isfinite(values[3]) else 0.0


def _checked(option: Payoff, prices: Floats) -> Floats:
    values = _evaluated(option, prices)
    if not np.isfinite(values).all():
        first = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(f"function must be finite; got {values[first]} at a price of {prices[first]:.6g}")
    return values


def _evaluated(option: Payoff, prices: Floats) -> Floats:
    if option.function is None:
        raise InputError("the pde engine needs the payoff's function; got only its transform")
    with np.errstate(all="ignore"):
        answer: Any = np.asarray(option.function(prices))
    if answer.dtype.kind not in "biuf" or answer.shape not in ((), prices.shape):
        raise InputError(f"function must give one real number for each price; got {reprlib.repr(answer)}")
    return np.broadcast_to(answer.astype(float), prices.shape)
