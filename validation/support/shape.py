"""What absence of arbitrage demands of a smile, whatever the model."""

import math

import numpy as np

from xgbm import Call, Estimate, Market, Put

_ROUNDING = 8 * np.finfo(float).eps


def shape_faults(market: Market, option: Put | Call, price: Estimate) -> list[str]:
    """How prices at one maturity and rising strikes break the bounds, monotonicity or convexity, beyond their bars.

    A price below 0 is a fault however wide its bar. A call may lie below F − K, since the forward may lose mass.
    """
    if not np.isfinite(price.value).all():
        return ["gives NaN or infinity"]
    forward = market.spot * math.exp(-market.dividend * option.maturity)
    strike = option.strike * math.exp(-market.rate * option.maturity)
    is_put = isinstance(option, Put)
    floor, ceiling = (strike - forward, strike) if is_put else (0.0, forward)
    error = price.error + _ROUNDING * np.maximum(forward, strike)
    # With this sign, both kinds of slope lie between 0 and 1.
    slope = np.diff(price.value) / np.diff(strike) * (1 if is_put else -1)
    slope_error = (error[1:] + error[:-1]) / np.diff(strike)
    bend = np.diff(slope) * (1 if is_put else -1)
    broken = {
        "is negative": price.value < 0,
        "is below intrinsic value": price.value + error < floor,
        "is above its upper bound": price.value - error > ceiling,
        "is not monotone in strike": slope + slope_error < 0,
        "is steeper than the payoff": slope - slope_error > 1,
        "is not convex in strike": bend + slope_error[1:] + slope_error[:-1] < 0,
    }
    return [fault for fault, where in broken.items() if where.any()]
