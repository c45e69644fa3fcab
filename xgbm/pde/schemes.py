"""Alternating-direction implicit time stepping for u_t = (A₀ + A₁ + A₂) u + g(t), with A₀ and g explicit.

With P = (1 − θ Δt A₁)(1 − θ Δt A₂) and F = Δt (A u + g), every scheme starts from Douglas's increment δ = P⁻¹F:

    Douglas                 u + δ
    Hundsdorfer–Verwer      u + δ + P⁻¹(F − δ + ½ Δt (A δ + Δg))
    modified Craig–Sneyd    u + P⁻¹(F + ½ Δt (A₀ δ + Δg) + (½ − θ) Δt (A₁ + A₂) δ)

x is solved for before y. Under fast mean reversion A₂ is huge but A₂δ is not, so the splitting error A₁A₂δ stays
bounded in this order, and would not in the other.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Floats
from xgbm.pde.stencils import Operator
from xgbm.pde.sweeps import LINES, add, add_operator, factorise_x, factorise_y, fused_kernel, solve_x, solve_y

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
# Nodes times steps in one compiled call, which Ctrl-C cannot interrupt.
_BATCH = 20_000_000
_NO_SOURCES = np.zeros((0, 0, 0))


class March:
    """The solution from `start` at `times[0]`, moved on to later `times` as they are asked for."""

    def __init__(
        self, operator: Operator, start: Floats, times: Floats, scheme: Scheme, source: Source | None = None
    ) -> None:
        self.operator, self.times, self.scheme, self.source = operator, times, scheme, source
        nx, ny = operator.along_x.shape[1], operator.along_y.shape[1]
        self.work, self.lines = np.zeros((4, math.ceil(nx / LINES) * LINES, ny)), np.zeros((4, ny))
        self.solution, self.number = self.work[0, :nx], 0
        self.solution[:] = start

    def at(self, number: int) -> Floats:
        """The solution at `times[number]`. It is one array, which later steps overwrite."""
        while self.number < number:
            damped = self.number < _DAMPED_STEPS
            batch = 1 if damped or self.source else 1 + _BATCH // self.solution.size
            times = self.times[self.number : min(self.number + batch, number) + 1]
            sources = np.array([self.source(time) for time in times]) if self.source else _NO_SOURCES
            _, theta, time_order, weight, kept = _DAMPING if damped else self.scheme
            _advance(self.work, self.lines, self.operator, times, sources, theta, time_order == 2, weight, kept)
            self.number += times.size - 1
        return self.solution


@fused_kernel
def _advance(
    work: Floats,
    lines: Floats,
    operator: Operator,
    times: Floats,
    sources: Floats,
    theta: float,
    corrects: bool,
    weight: float,
    kept: float,
) -> None:
    """Step `work[0]` through `times`. `sources` is empty, or holds g at each of them."""
    u, right, increment, pivots, row, factors = work[0], work[1], work[2], work[3], lines[0], lines[1:]
    along_x, diffusion_x = operator.along_x, operator.diffusion_x
    for step in range(times.size - 1):
        dt = times[step + 1] - times[step]
        factorise_x(pivots, along_x, diffusion_x, row, theta * dt)
        factorise_y(factors, operator.along_y, theta * dt)

        right.fill(0.0)
        add_operator(right, u, operator, row, dt, dt, 0.0)
        if sources.size:
            add(right, sources[step], dt)
        solve_x(increment, right, pivots, along_x, diffusion_x, row, theta * dt)
        solve_y(increment, factors)

        if corrects:
            add(u, increment, kept)
            add_operator(right, increment, operator, row, dt / 2, weight * dt, -kept)
            if sources.size:
                add(right, sources[step + 1], dt / 2)
                add(right, sources[step], -dt / 2)
            solve_x(increment, right, pivots, along_x, diffusion_x, row, theta * dt)
            solve_y(increment, factors)
        add(u, increment, 1.0)
