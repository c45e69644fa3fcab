"""Exact prices and an independent verification harness for the XGBM stochastic volatility model.

The public interface is what `__all__` lists here and in the subpackages named here. Names load on first use, so that
`xgbm --help` does not wait for NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xgbm import black, mc, pde, spectral
    from xgbm.contracts import Call, DigitalCall, DigitalPut, Payoff, Put
    from xgbm.errors import InputError
    from xgbm.market import Market
    from xgbm.model import XGBM
    from xgbm.results import Estimate, Greeks

__version__ = "0.1.0"

__all__ = [
    "XGBM",
    "Call",
    "DigitalCall",
    "DigitalPut",
    "Estimate",
    "Greeks",
    "InputError",
    "Market",
    "Payoff",
    "Put",
    "black",
    "mc",
    "pde",
    "spectral",
]

_SUBMODULES = ("black", "mc", "pde", "spectral")
_HOMES = {
    "contracts": ("Call", "DigitalCall", "DigitalPut", "Payoff", "Put"),
    "errors": ("InputError",),
    "market": ("Market",),
    "model": ("XGBM",),
    "results": ("Estimate", "Greeks"),
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"xgbm.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"xgbm.{home}"), name)
    raise AttributeError(f"module 'xgbm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
