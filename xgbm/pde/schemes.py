"""Alternating-direction implicit time stepping for u_t = (A₀ + A₁ + A₂) u + g(t), with A₀ and g explicit.

With P = (1 − θ Δt A₁)(1 − θ Δt A₂) and F = Δt (A u + g), every scheme starts from Douglas's increment δ = P⁻¹F:

    Douglas                 u + δ
    Hundsdorfer–Verwer      u + δ + P⁻¹(F − δ + ½ Δt (A δ + Δg))
    modified Craig–Sneyd    u + P⁻¹(F + ½ Δt (A₀ δ + Δg) + (½ − θ) Δt (A₁ + A₂) δ)

x is solved for before y. Under fast mean reversion A₂ is huge but A₂δ is not, so the splitting error A₁A₂δ stays
bounded in this order, and would not in the other.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.pde import sweeps
from xgbm.pde.stencils import Operator

Source = Callable[[float], Floats]


class Scheme(NamedTuple):
    """`time_order` holds with the mixed term on. The corrector weighs A₁ + A₂ by `weight`, and builds on `kept` δ."""

    title: str
    theta: float
    time_order: int
    weight: float = 0.0
    kept: float = 0.0


SPACE_ORDER = 2
DEFAULT_SCHEME = "hundsdorfer-verwer"
# Each θ is the usual least value that is stable at any step in two dimensions with a mixed term.
SCHEMES = {
    "hundsdorfer-verwer": Scheme("Hundsdorfer–Verwer", 1 / 2 + math.sqrt(3) / 6, 2, weight=1 / 2, kept=1.0),
    "modified-craig-sneyd": Scheme("modified Craig–Sneyd", 1 / 3, 2, weight=1 / 2 - 1 / 3),
    "douglas": Scheme("Douglas", 1 / 2, 1),
}
# Rannacher's start: fully implicit steps remove the shortest waves of rough data, which the schemes above keep.
_DAMPING = Scheme("implicit Douglas", 1.0, 1)
_DAMPED_STEPS = 2


def march(
    operator: Operator, start: Floats, times: Floats, scheme: Scheme, source: Source | None = None
) -> Iterator[Floats]:
    """The solution at each of `times`, the first included. It is one array, which each step overwrites."""
    stepper = _Stepper(operator, start, source)
    yield stepper.solution
    for number, (now, then) in enumerate(pairwise(times.tolist())):
        stepper.step(_DAMPING if number < _DAMPED_STEPS else scheme, now, then)
        yield stepper.solution


class _Stepper:
    def __init__(self, operator: Operator, start: Floats, source: Source | None) -> None:
        self.operator, self.source = operator, source
        self.nx, ny = operator.along_x.shape[1], operator.along_y.shape[1]
        padded = math.ceil(self.nx / sweeps.LINES) * sweeps.LINES
        self.u, self.explicit, self.increment, self.corrected, self.pivots = np.zeros((5, padded, ny))
        self.factors = np.zeros((3, ny))
        self.solution = self.u[: self.nx]
        self.solution[:] = start

    def step(self, scheme: Scheme, now: float, then: float) -> None:
        operator, dt = self.operator, then - now
        implicit = scheme.theta * dt
        sweeps.factorise_x(self.pivots, operator.along_x, operator.diffusion_x, implicit)
        sweeps.factorise_y(self.factors, operator.along_y, implicit)

        sweeps.apply_operator(self.explicit, self.u, *operator, dt, dt, 0.0)
        if self.source:
            self.explicit[: self.nx] += dt * self.source(now)
        self._solve(self.explicit, implicit)
        if scheme.time_order == 2:
            sweeps.apply_operator(self.corrected, self.increment, *operator, dt / 2, scheme.weight * dt, -scheme.kept)
            self.corrected += self.explicit
            if self.source:
                self.corrected[: self.nx] += dt / 2 * (self.source(then) - self.source(now))
            if scheme.kept:
                self.u += self.increment
            self._solve(self.corrected, implicit)
        self.u += self.increment

    def _solve(self, right: Floats, implicit: float) -> None:
        """increment = P⁻¹ right."""
        sweeps.solve_x(self.increment, right, self.pivots, self.operator.along_x, self.operator.diffusion_x, implicit)
        sweeps.solve_y(self.increment, self.factors)
