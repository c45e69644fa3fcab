"""The three engines and users' own, behind one face."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from xgbm._arguments import Floats, choice, instance, real, whole
from xgbm.contracts import Call, Put
from xgbm.errors import InputError
from xgbm.market import Market
from xgbm.model import XGBM
from xgbm.results import Estimate

Pricer = Callable[[XGBM, Market, Any], Any]

# As shares of spot, these are each engine's own default.
TOLERANCES = {"spectral": 1e-10, "pde": 1e-6, "mc": 5e-4}
# What a user's pricer may be off by, as a share of spot, beyond any error that it states.
OWN_TOLERANCE = 1e-6
# Naming who stands apart tries every subset of the engines.
MAX_OWN_ENGINES = 10


@dataclass(frozen=True)
class Engine:
    """One of the three, or a user's `pricer`. `tol` is set only where the caller chose it; `sharpening` divides it."""

    name: str
    seed: int = 0
    tol: float | None = None
    pricer: Pricer | None = None
    sharpening: float = 1.0

    def call(self, function: str, *arguments: Any, **options: Any) -> Any:
        """A public function of one of the three engines, with the seed where it takes one."""
        if self.name == "mc":
            options["seed"] = self.seed
        return getattr(import_module(f"xgbm.{self.name}"), function)(*arguments, **options)

    def price(self, model: XGBM, market: Market, option: Put | Call, needed: float = 1.0) -> Estimate:
        """Prices to the caller's tolerance, else to the engine's own or to `needed`, whichever is finer."""
        if self.pricer is None:
            tol = self.tol or min(TOLERANCES[self.name], needed)
            return self.call("price", model, market, option, tol=tol / self.sharpening)
        return _as_estimate(self.pricer(model, market, option), np.shape(option.strike))

    def leeway(self, spot: float, resolution: Floats) -> Any:
        """The gap, in price units, granted to a user's pricer. By default it is never wider than `resolution`."""
        if self.pricer is None:
            return 0.0
        return self.tol * spot if self.tol else np.minimum(OWN_TOLERANCE * spot, resolution)


def line_up(pricers: Mapping[str, Pricer], tolerances: Mapping[str, float], seed: int) -> list[Engine]:
    """The three engines, then the user's."""
    instance("engines", pricers, Mapping)
    instance("tolerances", tolerances, Mapping)
    if len(pricers) > MAX_OWN_ENGINES:
        raise InputError(f"engines must number at most {MAX_OWN_ENGINES}; got {len(pricers)}")
    for name, pricer in pricers.items():
        if not isinstance(name, str) or not name or name in TOLERANCES:
            raise InputError(f"an engine's name must be text other than {', '.join(TOLERANCES)}; got {name!r}")
        if not callable(pricer):
            raise InputError(f"engine {name!r} must be callable; got {reprlib.repr(pricer)}")
    names = [*TOLERANCES, *pricers]
    chosen = {
        choice("the engine of a tolerance", name, names): real(f"the tolerance of {name}", tol, above=0, at_most=1)
        for name, tol in tolerances.items()
    }
    seed = whole("seed", seed, at_least=0)
    return [Engine(name, seed, chosen.get(name), pricers.get(name)) for name in names]


def _as_estimate(answer: Any, shape: tuple[int, ...]) -> Estimate:
    """A user's answer, checked. Plain prices claim no error."""
    stated = answer if isinstance(answer, Estimate) else Estimate(0.0, 0.0, True, "supplied by the caller")
    given = np.asarray(answer.value if isinstance(answer, Estimate) else answer)
    if given.dtype.kind not in "iufO" or given.size != np.prod(shape):
        raise ValueError(f"expected {np.prod(shape)} real prices, one for each strike; got {reprlib.repr(answer)}")
    if np.any(stated.error < 0):
        raise ValueError(f"an error bar cannot be negative; got {np.min(stated.error)}")
    errors = np.broadcast_to(stated.error, given.shape).reshape(shape)
    return Estimate(given.astype(float).reshape(shape), errors, stated.converged, stated.method, stated.notes)
