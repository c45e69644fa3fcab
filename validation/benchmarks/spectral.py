"""Exact XGBM prices at 1e-10 beside QuantLib's analytic Heston engine, on the same strikes and maturities."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import QuantLib as ql

from support.reference import paper_tables
from support.region import draw
from support.timing import Ratio, best_times
from xgbm import XGBM, Market, Put, spectral

# The grid of the DAX surface of 5 July 2002, and the Heston parameters (v₀, κ, θ, σ, ρ) that fit it.
_SURFACE_STRIKES = [3400, 3600, 3800, 4000, 4200, 4400, 4500, 4600, 4800, 5000, 5200, 5400, 5600]
_SURFACE_DAYS = [14, 42, 77, 168, 259, 343, 525, 700]
_HESTON = (0.19, 15.5, 0.074, 3.3, -0.51)
_ROUND = {
    "ω = ξ = 1": XGBM(0.2, 1, 4, 1, -0.75),
    "SABR": XGBM(0.2, 0, 0, 1, -0.75),
    "ω̃ = 1": XGBM(0.2, 0.5, 4, 1, -0.75),
}
_ROUNDS = 200


def run() -> Iterator[Ratio]:
    smiles = [smile for smile in paper_tables() if smile.name.startswith("table-4")]
    model, market = smiles[0].model, smiles[0].market
    # The paper prints only 23 of the 24 prices.
    smiles = [smile._replace(option=Put(np.arange(3400, 5601, 200), smile.option.maturity)) for smile in smiles]

    def both_smiles(number: int) -> None:
        for smile in smiles:
            _price(smile.model, smile.market, smile.option, number)

    quotes = [(strike, round(365 * smile.option.maturity)) for smile in smiles for strike in smile.option.strike]
    ours, peer = best_times(both_smiles, _heston(market, quotes), rounds=_ROUNDS)
    yield Ratio("Two 12-strike DAX smiles, against AnalyticHestonEngine", ours, peer, "1", peer >= ours)

    surface = Put(np.array(_SURFACE_STRIKES)[:, None], np.array(_SURFACE_DAYS) / 365)
    quotes = [(strike, days) for strike in _SURFACE_STRIKES for days in _SURFACE_DAYS]
    ours, peer = best_times(partial(_price, model, market, surface), _heston(market, quotes), rounds=_ROUNDS)
    yield Ratio("The 104-quote DAX surface in one call, against the same", ours, peer, "2", peer >= 2 * ours)

    smile = Market(100), Put(np.linspace(60, 150, 12), 2)
    for name, exact in _ROUND.items():
        # At 0 there is no 1%, so SABR moves by 1% of the other sets' ω and θ.
        near = replace(exact, omega=1.01 * exact.omega or 0.01, theta=1.01 * exact.theta or 0.04)
        ours, peer = best_times(partial(_price, exact, *smile), partial(_price, near, *smile), rounds=_ROUNDS)
        yield Ratio(f"A smile at {name}, against one 1% away", ours, peer, "0.5", ours <= 2 * peer)

    times = [best_times(partial(_price, *each), rounds=1)[0] for each in draw(1000, seed=2026)]
    yield Ratio("The median smile of the error-bar study", float(np.median(times)), None, "", True)
    yield Ratio("The slowest smile of the error-bar study", max(times), None, "0.2 s", max(times) < 0.2)


def _price(model: XGBM, market: Market, option: Put, number: int) -> None:
    found = spectral.price(replace(model, sigma0=model.sigma0 * (1 + 1e-5 * number)), market, option)
    if not found.converged:
        raise ArithmeticError(f"not converged, so its time means nothing: {model}")


def _heston(market: Market, quotes: list[tuple[float, int]]) -> Callable[[int], object]:
    """The peer's instruments and engine are built once, outside the timing; only the parameters change."""
    today = ql.Date(5, 7, 2002)
    ql.Settings.instance().evaluationDate = today
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, each, ql.Actual365Fixed()))
        for each in (market.rate, market.dividend)
    )
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, ql.QuoteHandle(ql.SimpleQuote(market.spot)), *_HESTON))
    engine = ql.AnalyticHestonEngine(model)
    options = [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, float(strike)), ql.EuropeanExercise(today + days))
        for strike, days in quotes
    ]
    for option in options:
        option.setPricingEngine(engine)
    *others, variance = model.params()

    def price(number: int) -> list[float]:
        model.setParams(ql.Array([*others, variance * (1 + 1e-5 * number)]))
        return [option.NPV() for option in options]

    return price
