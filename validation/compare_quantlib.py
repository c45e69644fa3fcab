"""Audit QuantLib's two SABR pricers. Lognormal SABR is XGBM with ω = θ = 0. Needs xgbm[peers]."""

from functools import partial

import QuantLib as ql

from support.peers import Case, Peer, print_table
from xgbm import XGBM, Market, Put

# FdSabrVanillaEngine refuses β = 1. This β changes the local volatility by 1e-5 times log F.
BETA = 0.99999
STRIKES = [70.0, 85.0, 100.0, 115.0, 130.0]
CASES = [
    Case(
        f"ν = {nu:g}, ρ = {rho:g}, T = {maturity:g}",
        XGBM.from_sabr(0.2, nu, rho),
        Market(100.0),
        Put(STRIKES, maturity),
    )
    for nu, rho, maturity in ((0.4, -0.3, 1), (1, -0.75, 0.25), (1, -0.75, 2), (1, -0.75, 20))
]


def hagan(case: Case) -> dict[str, list[float]]:
    """The expansion of Hagan, Kumar, Lesniewski and Woodward, at β = 1."""
    terms = (case.forward, case.option.maturity, case.model.sigma0, 1.0, case.model.xi, case.model.rho)
    return {"implied_vol": [ql.sabrVolatility(strike, *terms) for strike in case.option.strike]}


def finite_differences(case: Case, grid: tuple[int, ...] = ()) -> dict[str, list[float]]:
    """`grid` is time steps, forward nodes and volatility nodes. α is scaled so that the volatility today is σ₀."""
    model, today = case.model, ql.Date(1, 1, 2020)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, case.market.rate, ql.Actual360()))
    alpha = model.sigma0 * case.forward ** (1 - BETA)
    engine = ql.FdSabrVanillaEngine(case.forward, alpha, BETA, model.xi, model.rho, curve, *grid)
    exercise = ql.EuropeanExercise(today + round(360 * case.option.maturity))
    puts = []
    for strike in case.option.strike:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        option.setPricingEngine(engine)
        puts.append(option.NPV())
    return {"put": puts}


HAGAN = Peer("Hagan formula", hagan, {"vol_tol": 1e-3}, "0.1 vol points")
DEFAULT_GRID = Peer("FdSabr, default grid", finite_differences, {"tol": 1e-4}, "1e-4 of spot")
FINE_GRID = DEFAULT_GRID._replace(
    name="FdSabr, 100 × 1600 × 100", columns=partial(finite_differences, grid=(100, 1600, 100))
)

if __name__ == "__main__":
    print(f"QuantLib {ql.__version__}\n")
    print_table((peer, case) for peer in (HAGAN, DEFAULT_GRID, FINE_GRID) for case in CASES)
