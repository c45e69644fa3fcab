"""Stretched grids. Each is a smooth map of an even grid, so that errors expand in powers of the even step."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from xgbm._arguments import Floats

# How much further from its anchor a widened span reaches. Tails fall at least exponentially, so a cut-off error of
# 1e-8 becomes 1e-12 or less, and the change in the solution is the error of the narrower span.
_WIDENING = 1.5


@dataclass(frozen=True)
class Span:
    """An interval, gridded evenly within `scale` of `centre` and geometrically beyond, with a node at `anchor`."""

    low: float
    high: float
    anchor: float
    centre: float
    scale: float

    def even(self, points: Any) -> Any:
        """The coordinate in which the grid is even. It is 0 at the anchor."""
        return np.arcsinh((points - self.centre) / self.scale) - self.shift

    @property
    def shift(self) -> float:
        return math.asinh((self.anchor - self.centre) / self.scale)

    @property
    def length(self) -> float:
        return float(self.even(self.high) - self.even(self.low))

    def with_step(self, step: float) -> "Axis":
        below, above = (max(math.ceil(abs(self.even(end)) / step), 2) for end in (self.low, self.high))
        return Axis(self, step, below, below + above + 1)

    def with_nodes(self, size: int) -> "Axis":
        """One cell is spare, so that the anchor can fall on a node."""
        step = self.length / (size - 2)
        return Axis(self, step, min(max(math.ceil(-self.even(self.low) / step), 1), size - 2), size)

    def widened(self) -> Self:
        low, high = (self.anchor + _WIDENING * (end - self.anchor) for end in (self.low, self.high))
        return replace(self, low=low, high=high)


@dataclass(frozen=True)
class Axis:
    """`size` nodes that cover a span, `step` apart in its even coordinate. Node number `anchor` is its anchor."""

    span: Span
    step: float
    anchor: int
    size: int

    @property
    def nodes(self) -> Floats:
        return self.point(np.arange(self.size))

    def point(self, index: Any) -> Any:
        """The point at a fractional node number."""
        half = (index - self.anchor) * self.step / 2
        return self.span.anchor + 2 * self.span.scale * np.cosh(self.span.shift + half) * np.sinh(half)

    def index(self, points: Any) -> Any:
        """The fractional node number of a point."""
        return self.anchor + self.span.even(points) / self.step

    def spacing(self, points: Any) -> Any:
        """The first derivative of `point`."""
        return self.step * np.hypot(points - self.span.centre, self.span.scale)

    def spacing_growth(self, points: Any) -> Any:
        """The second derivative of `point`."""
        return self.step**2 * (points - self.span.centre)


@dataclass(frozen=True)
class Clock:
    """Times t = horizon · sin²(s), with s even from 0 to π/2.

    Steps are short at the start, where the data are rough, and at the end, where no later step can damp their error.
    """

    horizon: float
    steps: int

    @property
    def times(self) -> Floats:
        return self.horizon * np.sin(np.linspace(0, math.pi / 2, self.steps + 1)) ** 2

    def index(self, times: Floats) -> Floats:
        """The fractional step number of each time."""
        return self.steps * np.arcsin(np.sqrt(times / self.horizon)) / (math.pi / 2)


@dataclass(frozen=True)
class Mesh:
    clock: Clock
    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """Time steps, then the nodes on each axis."""
        return self.clock.steps, *(axis.size for axis in self.axes)

    def refined(self, factors: Any) -> "Mesh":
        """Finer by one factor, or by one for time and one for each axis."""
        in_time, *in_space = np.broadcast_to(factors, len(self.shape)).tolist()
        axes = (axis.span.with_step(axis.step / factor) for axis, factor in zip(self.axes, in_space, strict=True))
        return Mesh(replace(self.clock, steps=round(self.clock.steps * in_time)), tuple(axes))

    def reshaped(self, shape: tuple[int, ...]) -> "Mesh":
        axes = (axis.span.with_nodes(size) for axis, size in zip(self.axes, shape[1:], strict=True))
        return Mesh(replace(self.clock, steps=shape[0]), tuple(axes))

    def widened(self) -> "Mesh":
        """The same nodes, and more beyond each end."""
        return Mesh(self.clock, tuple(axis.span.widened().with_step(axis.step) for axis in self.axes))
