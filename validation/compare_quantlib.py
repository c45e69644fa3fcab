"""Audit QuantLib's two SABR pricers. Lognormal SABR is XGBM with ω = θ = 0. Needs xgbm[peers]."""

import math
from functools import partial

import QuantLib as ql

from support.peers import Case, Peer, print_table
from xgbm import XGBM, Market, Put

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


def finite_differences(case: Case, beta: float, grid: tuple[int, ...] = ()) -> dict[str, list[float]]:
    """`grid` is time steps, forward nodes and volatility nodes.

    The engine refuses β = 1. With α scaled so that today's volatility is σ₀, a β just below changes the volatility by
    the share (1 − β) log(F/F₀).
    """
    model, today = case.model, ql.Date(1, 1, 2020)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, case.market.rate, ql.Actual360()))
    alpha = model.sigma0 * case.forward ** (1 - beta)
    engine = ql.FdSabrVanillaEngine(case.forward, alpha, beta, model.xi, model.rho, curve, *grid)
    exercise = ql.EuropeanExercise(today + round(360 * case.option.maturity))
    puts = []
    for strike in case.option.strike:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        option.setPricingEngine(engine)
        try:
            puts.append(option.NPV())
        except RuntimeError:  # Its non-central χ² series can fail this near β = 1.
            puts.append(math.nan)
    return {"put": puts}


def grid_peer(beta: float, grid: tuple[int, ...] = (), tol: float = 1e-4) -> Peer:
    name = ", ".join([f"FdSabr, β = {beta}", *[" × ".join(map(str, grid))] * bool(grid)])
    return Peer(
        name, partial(finite_differences, beta=beta, grid=grid), {"tol": tol}, f"{tol:.0e} of spot".replace("e-0", "e-")
    )


HAGAN = Peer("Hagan formula", hagan, {"vol_tol": 1e-3}, "0.1 vol points")

if __name__ == "__main__":
    print(f"QuantLib {ql.__version__}\n")
    trials = [(peer, case) for peer in (HAGAN, grid_peer(0.99999), grid_peer(0.9999)) for case in CASES]
    print_table([*trials, (grid_peer(0.99999, (200, 1600, 200), tol=1e-5), CASES[2])])
