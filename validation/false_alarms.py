"""How often the right engines are said to disagree.

python validation/false_alarms.py [--seeds N] [--drawn N]

The built-in scenarios are verified under many seeds, which tries the Monte Carlo engine's bars. Scenarios drawn from
the region of support/region.py try the other two engines' bars as well. Structural checks are on throughout.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest import mock

from scipy.stats import beta

from support.region import draw
from xgbm import Scenario, Verification, load_scenario, verify
from xgbm.harness.engines import Engine
from xgbm.harness.scenario_file import BUILT_IN


class Tally(NamedTuple):
    """`nearest` is the largest gap or residual of any run, as a share of what it was allowed."""

    runs: int
    alarms: list[str]
    inconclusive: int
    nearest: float


def tally(results: Iterable[Verification]) -> Tally:
    runs, alarms, inconclusive, nearest = 0, [], 0, 0.0
    for result in results:
        runs += 1
        inconclusive += result.verdict == "inconclusive"
        if result.verdict == "disagree":
            alarms.append(f"{result.scenario.name}, seed {result.seed}: {result.reason}")
        readings = [each for check in result.checks for each in check.readings if each.residual]
        nearest = max(nearest, result.comparison.ratio.max(), *(each.residual / each.tolerance for each in readings))
    return Tally(runs, alarms, inconclusive, nearest)


def reseeded(name: str, seeds: range) -> Iterator[Verification]:
    scenario = load_scenario(name)
    with _unseeded_answers_remembered():
        for seed in seeds:
            yield verify(scenario, seed=seed)


def drawn(count: int) -> Iterator[Verification]:
    for number, smile in enumerate(draw(count, seed=1)):
        yield verify(Scenario(*smile, name=f"draw {number}"), seed=number)


@contextmanager
def _unseeded_answers_remembered() -> Iterator[None]:
    """The spectral and PDE engines give the same answer under every seed, so each question is put to them once."""
    answers, call = {}, Engine.call

    def remembered(engine: Engine, *question: Any, **options: Any) -> Any:
        if engine.name == "mc":
            return call(engine, *question, **options)
        key = repr((engine.name, question, options))
        if key not in answers:
            answers[key] = call(engine, *question, **options)
        return answers[key]

    with mock.patch.object(Engine, "call", remembered):
        yield


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=500, help="runs of each built-in scenario")
    parser.add_argument("--drawn", type=int, default=100, help="drawn scenarios")
    arguments = parser.parse_args()
    studies = {name: reseeded(name, range(arguments.seeds)) for name in BUILT_IN} | {"drawn": drawn(arguments.drawn)}
    print("| Scenario | Runs | Disagree | Inconclusive | Largest gap |\n|---|---|---|---|---|")
    runs, alarms = 0, []
    for name, results in studies.items():
        found = tally(results)
        print(
            f"| {name} | {found.runs} | {len(found.alarms)} | {found.inconclusive} | {found.nearest:.2f} |", flush=True
        )
        runs, alarms = runs + found.runs, alarms + found.alarms
    bound = beta.ppf(0.95, len(alarms) + 1, runs - len(alarms))
    print(f"\n{len(alarms)} false alarms in {runs:,} runs; the rate is below {bound:.2g} with 95% confidence.")
    print(*alarms, sep="\n")
    return 0 if len(alarms) <= runs / 1000 else 1


if __name__ == "__main__":
    sys.exit(main())
