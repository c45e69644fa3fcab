"""The joint density on a whole grid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from support.timing import Ratio, best_times
from xgbm import XGBM, spectral

_MODELS = {
    "Table 1": XGBM(0.2, 1.0, 4.0, 1.0, -0.75),
    "DAX": XGBM(0.365113, 24.8424, 63.2858, 5.33384, -0.517545),
}
_X, _Y = np.linspace(-1.5, 1.0, 100)[:, None], np.linspace(0.02, 1.0, 50)


def run() -> Iterator[Ratio]:
    for name, model in _MODELS.items():
        (seconds,) = best_times(partial(_grid, model), rounds=3)
        yield Ratio(f"Joint density, 100 by 50 at one year, {name}", seconds, None, "under 1 s", seconds < 1)


def _grid(model: XGBM, number: int) -> None:
    if not spectral.density(replace(model, sigma0=model.sigma0 * (1 + number / 1000)), 1.0, _X, _Y).converged:
        raise RuntimeError("the density did not converge, so its time means nothing")
