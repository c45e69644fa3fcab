"""Does `estimate` recover known parameters, and do its 95% intervals cover them 95% of the time?

python validation/estimate_coverage.py [--histories N] [--seed N]
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from support.histories import simulate
from xgbm.fit import estimate
from xgbm.fit.history.expansion import Dynamics

INDEX = Dynamics(alpha=0.02, beta=1.5, omega=4.5, theta=20.0, xi=1.2, rho=-0.75)
DAX = Dynamics(alpha=0.03, beta=0.5, omega=24.8, theta=63.3, xi=5.33, rho=-0.52)


class Design(NamedTuple):
    """`share` scales the number of histories, since the exact density is slow."""

    name: str
    truth: Dynamics
    years: int
    days_apart: int
    share: float = 1.0


DESIGNS = (
    Design("Index, daily, 20 years", INDEX, 20, 1),
    Design("Index, weekly, 20 years", INDEX, 20, 5),
    Design("The paper's DAX fit, daily, 10 years", DAX, 10, 1),
    Design("Index, monthly, 20 years", INDEX, 20, 21, share=0.2),
)


def z_scores(design: Design, histories: int, seed: int = 0) -> np.ndarray:
    """(estimate − truth) ÷ standard error: a row for each history, NaN where the search did not converge."""
    scores = []
    for number in range(histories):
        prices, vol = simulate(design.truth, 252 * design.years, seed * histories + number)
        kept = slice(None, None, design.days_apart)
        found = estimate(prices[kept], vol[kept], step=design.days_apart / 252)
        misses = np.subtract(list(found.parameters.values()), design.truth) / list(found.standard_errors.values())
        scores.append(misses if found.converged else misses * np.nan)
    return np.array(scores)


def is_consistent(scores: np.ndarray) -> bool:
    """Whether each parameter is covered as often as it would be, 999 times in 1,000, at a true rate of 92%.

    92% and not 95%, because any estimate of mean reversion from a finite history is biased upward.
    """
    return bool(np.all(np.sum(np.abs(scores) < 1.96, axis=0) >= binom.ppf(1e-3, len(scores), 0.92)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("Share of 95% intervals that cover, and (the mean miss in standard errors).\n")
    print("| Design | Histories | α | β | ω | θ | ξ | ρ |\n|---|---|---|---|---|---|---|---|")
    consistent = True
    for design in DESIGNS:
        scores = z_scores(design, max(1, round(design.share * arguments.histories)), arguments.seed)
        cells = (f"{np.mean(np.abs(each) < 1.96):.1%} ({np.nanmean(each):+.2f})" for each in scores.T)
        print(f"| {design.name} | {len(scores)} | {' | '.join(cells)} |", flush=True)
        consistent &= is_consistent(scores)
    return 0 if consistent else 1


if __name__ == "__main__":
    sys.exit(main())
