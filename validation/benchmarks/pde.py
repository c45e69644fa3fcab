"""The ADI engine on the paper's DAX case, and beside QuantLib's finite-difference engines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import QuantLib as ql

from support.reference import Reference, paper_tables
from support.timing import Ratio, best_times
from xgbm import XGBM, Market, Put, pde, spectral

GRID, SABR_PEER_GRID = (100, 200, 100), (200, 1600, 200)
SABR_TOLERANCE = 1e-5
MARKET = Market(100.0)
TODAY = ql.Date(2, 1, 2023)


def run() -> Iterator[Ratio]:
    for smile in paper_tables():
        if smile.name.startswith("table-4"):
            yield _dax(smile)

    ours, peer = best_times(_one_solve, _heston_peer)
    work = "One ADI solve, {} × {} × {}, against `FdHestonVanillaEngine` (Hundsdorfer)".format(*GRID)
    yield Ratio(work, ours, peer, "10 times as fast", peer >= 10 * ours)

    ours, peer = best_times(_sabr, _sabr_peer, rounds=2)
    exact = spectral.price(_sabr_model(0), MARKET, Put(100.0, 2.0)).value
    accurate = abs(_sabr(0) - exact) <= SABR_TOLERANCE * MARKET.spot
    work = "SABR put to 1e-5 of spot, against `FdSabrVanillaEngine` at {} × {} × {}".format(*SABR_PEER_GRID)
    yield Ratio(work, ours, peer, "100 times as fast", accurate and peer >= 100 * ours)


def _dax(smile: Reference) -> Ratio:
    def job(number: int) -> object:
        return pde.price(replace(smile.model, sigma0=smile.model.sigma0 + number / 1000), smile.market, smile.option)

    (seconds,), result = best_times(job, rounds=3), job(0)
    accurate = result.converged and np.abs(result.value - smile.put).max() <= 1e-6 * smile.market.spot
    work = f"The DAX smile at {365 * smile.option.maturity:.0f} days by PDE, to 1e-6 of spot"
    return Ratio(work, seconds, None, "5 s", bool(accurate) and seconds <= 5)


def _one_solve(number: int) -> float:
    return float(pde.price(XGBM(0.2 + number / 1000, 1.0, 4.0, 1.0, -0.75), MARKET, Put(100.0, 2.0), grid=GRID))


def _heston_peer(number: int) -> float:
    option, curve = _peer_put()
    spot, variance = ql.QuoteHandle(ql.SimpleQuote(MARKET.spot)), (0.2 + number / 1000) ** 2
    model = ql.HestonModel(ql.HestonProcess(curve, curve, spot, variance, 1.0, 0.04, 0.4, -0.75))
    option.setPricingEngine(ql.FdHestonVanillaEngine(model, *GRID, 0, ql.FdmSchemeDesc.Hundsdorfer()))
    return option.NPV()


def _sabr_model(number: int) -> XGBM:
    return XGBM.from_sabr(alpha=0.2 + number / 1000, nu=1.0, rho=-0.75)


def _sabr(number: int) -> float:
    """Our time includes every solve behind the error bar, which the peer does not give."""
    return float(pde.price(_sabr_model(number), MARKET, Put(100.0, 2.0), tol=SABR_TOLERANCE))


def _sabr_peer(number: int) -> float:
    """The peer needs β below 1."""
    (option, curve), model = _peer_put(), _sabr_model(number)
    parameters = MARKET.spot, model.sigma0, 0.99999, model.xi, model.rho
    option.setPricingEngine(ql.FdSabrVanillaEngine(*parameters, curve, *SABR_PEER_GRID))
    return option.NPV()


def _peer_put() -> tuple[ql.VanillaOption, ql.YieldTermStructureHandle]:
    ql.Settings.instance().evaluationDate = TODAY
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100.0), ql.EuropeanExercise(TODAY + 730))
    return option, ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))
