"""Option chains generated from a known model, as dicts of columns."""

import numpy as np

from xgbm import XGBM, Call, Market, Put, spectral

MARKET = Market(spot=100.0, rate=0.03, dividend=0.01)
DAYS = (14, 45, 91, 182, 365, 730)


def strikes(model: XGBM, days: tuple[int, ...], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Strikes from 2 deviations below the spot to 1.5 above at each expiry, and their maturities."""
    maturity = np.array(days)[:, None] / 365
    deviation = spectral.implied_vol(model, MARKET, Put(MARKET.spot, maturity)).value * np.sqrt(maturity)
    return np.broadcast_arrays(MARKET.spot * np.exp(np.linspace(-2, 1.5, count) * deviation), maturity)


def volatilities(model: XGBM, days: tuple[int, ...] = DAYS, noise: float = 0.0, seed: int = 0) -> dict:
    """Eleven implied volatilities an expiry, with independent normal errors of deviation `noise`."""
    strike, maturity = strikes(model, days, 11)
    vol = spectral.implied_vol(model, MARKET, Put(strike, maturity)).value
    vol = vol + noise * np.random.default_rng(seed).standard_normal(vol.shape)
    return {**vars(MARKET), "years": maturity.ravel(), "strike": strike.ravel(), "implied_vol": vol.ravel()}


def prices(model: XGBM, days: tuple[int, ...] = DAYS, half_spread: float = 0.002) -> dict:
    """Bids and asks of calls and puts, with no spot or rates."""
    strike, maturity = (each.ravel() for each in strikes(model, days, 15))
    mid = np.concatenate([spectral.price(model, MARKET, kind(strike, maturity)).value for kind in (Call, Put)])
    contracts = {"type": np.repeat(["call", "put"], strike.size), "years": np.tile(maturity, 2)}
    return {**contracts, "strike": np.tile(strike, 2), "bid": mid - half_spread, "ask": mid + half_spread}
