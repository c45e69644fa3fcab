"""Audit stochvolmodels' LogSVPricer, which at κ₁ = 0 is XGBM. Needs xgbm[peers].

Its Fourier pricer is an approximation that was built with κ₁ > 0 in mind, so this tries it at the edge of its range.
"""

import math
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from stochvolmodels import LogSvParams, LogSVPricer, OptionChain, set_seed

from support.peers import Case, Peer, print_table
from xgbm import XGBM, Market, Put

DAX = XGBM(0.365113, 24.8424, 63.2858, 5.33384, -0.517545)
TABLE_1 = XGBM(0.2, 1.0, 4.0, 1.0, -0.75)
DAX_STRIKES, STRIKES = np.arange(3600.0, 5601, 400), np.arange(70.0, 131, 15)
CASES = [
    Case("Table 1, T = 0.25", TABLE_1, Market(100.0), Put(STRIKES, 0.25)),
    Case("Table 1, T = 2", TABLE_1, Market(100.0), Put(STRIKES, 2)),
    Case("DAX, 14 days", DAX, Market(4468.17, 0.0357), Put(DAX_STRIKES, 14 / 365)),
    Case("DAX, 714 days", DAX, Market(4468.17, 0.0401), Put(DAX_STRIKES, 714 / 365)),
]
# The library holds all of a run's random numbers at once, so the paths go in batches.
BATCH_PATHS = 5_000
STEPS_A_YEAR = 1_460


def parameters(model: XGBM) -> LogSvParams:
    """The inverse of `XGBM.from_sepp_rakhmonov`. The library's theta is the mean, ω/θ."""
    beta, volvol = model.rho * model.xi, model.xi * math.sqrt(1 - model.rho**2)
    mean = model.omega / model.theta
    return LogSvParams(sigma0=model.sigma0, theta=mean, kappa1=0.0, kappa2=model.theta, beta=beta, volvol=volvol)


def chain(case: Case) -> OptionChain:
    strikes = case.option.strike.copy()
    return OptionChain.slice_to_chain(
        case.option.maturity, case.forward, strikes, np.full(len(strikes), "P"), case.discount
    )


def fourier(case: Case) -> dict[str, Any]:
    return {"put": LogSVPricer().price_chain(chain(case), parameters(case.model))[0]}


def monte_carlo(case: Case, batches: int = 20) -> dict[str, Any]:
    """The mean of the batches, with the library's own standard errors combined."""
    set_seed(0)
    run = partial(LogSVPricer().model_mc_price_chain, chain(case), parameters(case.model))
    results = [run(nb_path=BATCH_PATHS, nb_steps=STEPS_A_YEAR) for _ in range(batches)]
    puts, errors = np.array([(prices[0], errors[0]) for prices, errors in results]).swapaxes(0, 1)
    return {"put": puts.mean(axis=0), "standard_error": np.linalg.norm(errors, axis=0) / batches}


FOURIER = Peer("Fourier", fourier, {"vol_tol": 1e-3}, "0.1 vol points")
MONTE_CARLO = Peer("Monte Carlo", monte_carlo, {}, "its standard error")

if __name__ == "__main__":
    print(f"stochvolmodels {version('stochvolmodels')}\n")
    print_table((peer, case) for peer in (FOURIER, MONTE_CARLO) for case in CASES)
