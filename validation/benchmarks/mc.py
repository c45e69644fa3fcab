"""Full-truncation Euler beside QuantLib's, on the same paths and steps."""

from collections.abc import Iterator

import QuantLib as ql

from support.timing import Ratio, best_times
from xgbm import XGBM, Market, Put, mc
from xgbm._threads import limit_threads

PATHS, STEPS = 40_000, 250
# Threads are timed on a longer run, so that starting them does not count.
THREADED_PATHS = 1_000_000


def run() -> Iterator[Ratio]:
    """Our time includes the further paths that measure the step's bias, which the peer does not do."""
    ours, peer = best_times(lambda number: _ours(number, PATHS, threads=1), _peer, rounds=3)
    work = f"Full-truncation Euler, {PATHS:,} paths of {STEPS} steps, against `MCEuropeanHestonEngine`"
    yield Ratio(work, ours, peer, "50 times as fast", peer >= 50 * ours)

    two, one = best_times(*(lambda number, count=count: _ours(number, THREADED_PATHS, count) for count in (2, 1)))
    work = f"The same with {THREADED_PATHS:,} paths, two threads against one"
    yield Ratio(work, two, one, "1.7 times as fast", one >= 1.7 * two)


def _ours(number: int, paths: int, threads: int) -> float:
    model = XGBM(0.2 + number / 1000, 1.0, 4.0, 1.0, -0.75)
    with limit_threads(threads):
        return float(mc.price(model, Market(100.0), Put(100.0, 1.0), paths=paths, steps=STEPS, seed=number))


def _peer(number: int) -> float:
    """Antithetic like ours, so that each of its samples is two paths."""
    today = ql.Date(2, 1, 2023)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    spot, variance = ql.QuoteHandle(ql.SimpleQuote(100.0)), (0.2 + number / 1000) ** 2
    process = ql.HestonProcess(curve, curve, spot, variance, 1.0, 0.04, 0.4, -0.75, ql.HestonProcess.FullTruncation)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100.0), ql.EuropeanExercise(today + 365))
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process,
            "pseudorandom",
            timeSteps=STEPS,
            antitheticVariate=True,
            requiredSamples=PATHS // 2,
            seed=number + 1,
        )
    )
    return option.NPV()
