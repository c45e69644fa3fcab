"""A model's implied volatilities at the quotes: exact, and as a rough sketch that costs a hundredth as much."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from xgbm import black, spectral
from xgbm._arguments import Floats
from xgbm.contracts import Put
from xgbm.market import Market
from xgbm.model import XGBM

# As shares of the forward. The engine's noise must stay well below the floor, and the floor below any quote.
_TOL = 1e-11
_FLOOR = 1e-11
_UNIT = Market(1.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Target(NamedTuple):
    """Every quote, flat. `moneyness` is strike ÷ forward."""

    moneyness: Floats
    maturity: Floats
    vol: Floats


class ModelVols(NamedTuple):
    """Where a price is not `resolved` from 0, `vol` is only an upper bound."""

    vol: Floats
    resolved: np.ndarray


def exact(model: XGBM, target: Target) -> ModelVols:
    """The volatilities of the spectral engine's puts, which obey put–call parity as the quotes are taken to.

    A smooth floor on the time value gives every price a volatility, and keeps rounding out of the search's slopes.
    """
    strike = target.moneyness
    puts = spectral.price(model, _UNIT, Put(strike, target.maturity), tol=_TOL)
    time_value, ceiling = puts.value - np.maximum(strike - 1, 0), np.minimum(strike, 1)
    held = np.minimum(np.hypot(np.maximum(time_value, 0), _FLOOR), ceiling * (1 - _FLOOR))
    root, no_error = np.sqrt(strike), np.zeros(strike.size)
    value, complement = (held / root, no_error), ((ceiling - held) / root, no_error)
    vol = black.invert(np.abs(np.log(strike)), target.maturity, value, complement)[0]
    return ModelVols(vol, time_value > 10 * np.maximum(puts.error, _FLOOR))


def sketch(model: XGBM, target: Target) -> Floats:
    """Hagan's leading-order SABR smile, with each expiry's level, skew and curvature adjusted for the drift.

    The level is the root mean square of σ's logistic path. Its growth rate falls toward ω − ξ²/4, which gives about
    the stationary E[σ²]. A shock to log σ decays by x = θ∫σ dt, which damps skew and curvature by about 1/(1 + x/3)
    and 1/(1 + x/3)² (Bergomi and Guyon's factors, to first order). It only finds starts for the search.
    """
    sigma0, omega, theta, xi, rho = vars(model).values()
    pull = max(theta, 0) * sigma0 * target.maturity
    growth = np.clip((omega - xi**2 / 4 * pull / (1 + pull)) * target.maturity, -30, 300)
    shares = (1 + _NODES[:, None]) / 2
    path = sigma0 * np.exp(growth * shares) / (1 + pull * shares * exprel(growth * shares))
    level = np.sqrt(_WEIGHTS @ np.minimum(path, 100) ** 2 / 2)
    z = -xi / (1 + np.log1p(pull * exprel(growth)) / 3) * np.log(target.moneyness) / level
    rho_bar = np.sqrt(max(1 - rho**2, 1e-4))
    distance = np.arcsinh((z - rho) / rho_bar) + np.arcsinh(rho / rho_bar)
    return level * np.divide(z, distance, out=np.ones(z.size), where=np.abs(z) > 1e-7)
