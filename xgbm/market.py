"""Spot, interest rate and dividend yield."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xgbm._arguments import real, reals


@dataclass(frozen=True, eq=False)
class Market:
    """`rate` and `dividend` are continuously compounded decimals a year.

    Either may be an array that broadcasts against an option's strike and maturity: each entry is then the zero rate
    to that option's maturity.
    """

    spot: float
    rate: Any = 0.0
    dividend: Any = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "spot", real("spot", self.spot, above=0))
        for name in ("rate", "dividend"):
            values = reals(name, getattr(self, name))
            object.__setattr__(self, name, values if values.ndim else float(values))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Market) and all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __hash__(self) -> int:
        return hash((self.spot, *np.ravel(self.rate), *np.ravel(self.dividend)))
