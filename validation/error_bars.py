"""How often each engine's error bar holds the truth, and how loose it is, over drawn smiles. Nothing is dropped.

python validation/error_bars.py [ENGINE ...] [--draws N] [--seed N]
"""

import argparse
import sys
import time
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

import xgbm
from support.region import Smile, draw
from support.truth import true_puts

DRAWS = {"spectral": 1000, "pde": 1000, "mc": 300}
TARGET = 0.99

_truth = cache(true_puts)


class Study(NamedTuple):
    """Arrays are shaped (smile, strike) or (smile,), and are shares of spot."""

    miss: np.ndarray
    bar: np.ndarray
    uncertainty: np.ndarray
    converged: np.ndarray
    seconds: np.ndarray

    @property
    def held(self) -> np.ndarray:
        return self.miss <= self.bar + self.uncertainty

    @property
    def looseness(self) -> float:
        """The median of bar ÷ true error."""
        return float(np.median(self.bar / np.maximum(self.miss, np.finfo(float).eps)))


def study(engine: str, smiles: Sequence[Smile]) -> Study:
    records = []
    for number, smile in enumerate(smiles):
        # One seed for all would make the misses come in clumps.
        options = {"seed": number} if engine == "mc" else {}
        start = time.process_time()
        found = getattr(xgbm, engine).price(*smile, **options)
        seconds, spot = time.process_time() - start, smile.market.spot
        truth, uncertainty = _truth(smile)
        records.append(
            (abs(found.value - truth) / spot, found.error / spot, uncertainty / spot, found.converged, seconds)
        )
    return Study(*map(np.array, zip(*records, strict=True)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", nargs="*", metavar="ENGINE", help=f"any of {', '.join(DRAWS)}; default: all")
    parser.add_argument("--draws", type=int, help=f"default: {DRAWS}")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    if unknown := set(arguments.engines) - set(DRAWS):
        parser.error(f"no such engine: {', '.join(sorted(unknown))}")
    print("| Engine | Smiles | Prices held | Whole smiles held | Median bar ÷ error | Unconverged | Largest error |")
    print("|---|---|---|---|---|---|---|")
    findings, all_met = [], True
    for engine in arguments.engines or DRAWS:
        smiles = draw(arguments.draws or DRAWS[engine], arguments.seed)
        found = study(engine, smiles)
        print(
            f"| {engine} | {len(smiles):,} | {found.held.mean():.2%} | {found.held.all(axis=1).mean():.1%} "
            f"| {found.looseness:.3g} | {np.sum(~found.converged)} | {found.miss.max():.1e} |",
            flush=True,
        )
        all_met &= found.held.mean() >= TARGET
        findings += _findings(engine, smiles, found)
    print("", *findings, sep="\n")
    return 0 if all_met else 1


def _findings(engine: str, smiles: Sequence[Smile], found: Study) -> list[str]:
    lines = [
        f"{engine}: a smile takes {np.median(found.seconds):.2g} s of processor time at the median, and "
        f"{found.seconds[1:].max(initial=0):.2g} s at most. The truth is uncertain by "
        f"{np.median(found.uncertainty):.0e} at the median, and {found.uncertainty.max():.0e} at most."
    ]
    for number in np.flatnonzero(~found.held.all(axis=1) | ~found.converged):
        worst = np.argmax(found.miss[number] / found.bar[number])
        kind = "unconverged" if found.held[number].all() else "MISSED"
        lines.append(
            f"{engine} {kind} in draw {number} at strike {worst}: error {found.miss[number, worst]:.1e}, "
            f"bar {found.bar[number, worst]:.1e}; T = {smiles[number].option.maturity:.4g}, {smiles[number].model}"
        )
    return lines


if __name__ == "__main__":
    sys.exit(main())
