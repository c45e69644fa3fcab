"""The paper's formulas other than the price. `xgbm.spectral` offers each of these names, loaded on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xgbm.spectral.formulas.densities import density, return_density, volatility_cdf, volatility_density
    from xgbm.spectral.formulas.green_function import green, green_bromwich
    from xgbm.spectral.formulas.stationary import stationary_cdf, stationary_density, stationary_moment

__all__ = [
    "density",
    "green",
    "green_bromwich",
    "return_density",
    "stationary_cdf",
    "stationary_density",
    "stationary_moment",
    "volatility_cdf",
    "volatility_density",
]

_HOMES = {
    "densities": ("density", "return_density", "volatility_cdf", "volatility_density"),
    "green_function": ("green", "green_bromwich"),
    "stationary": ("stationary_cdf", "stationary_density", "stationary_moment"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
