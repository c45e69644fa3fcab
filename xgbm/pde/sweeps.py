"""The compiled parts of an ADI step. They allocate nothing; `stencils` describes the stencils that they take.

Arrays are u[x, y] with y contiguous. The x-sweeps therefore advance every line at once in vector lanes. The y-lines
all share one factorisation, and are swept eight at a time so that their recurrences overlap in the processor.
"""

from xgbm._arguments import Floats
from xgbm._compile import kernel

# The count of x-rows in a work array is a multiple of this.
LINES = 8
# Added to every right-hand side, so that decaying tails never become subnormal, which is slow on many processors.
_FLOOR = 1e-200
_FUSED = {"contract"}


@kernel(fastmath=_FUSED)
def _weigh(lower: float, upper: float, total: float, below: float, here: float, above: float) -> float:
    return lower * (below - here) + upper * (above - here) + total * here


@kernel(fastmath=_FUSED)
def apply_operator(
    out: Floats,
    u: Floats,
    along_x: Floats,
    diffusion_x: Floats,
    along_y: Floats,
    mixed_x: Floats,
    mixed_y: Floats,
    mixed_weight: float,
    weight: float,
    identity_weight: float,
) -> None:
    """out = (mixed_weight A₀ + weight (A₁ + A₂) + identity_weight) u."""
    nx, ny = along_x.shape[1], along_y.shape[1]
    for i in range(nx):
        west, east = max(i - 1, 0), min(i + 1, nx - 1)
        a, b, c = along_x[0, i], along_x[1, i], along_x[2, i]
        p, q, r = mixed_weight * mixed_x[0, i], mixed_weight * mixed_x[1, i], mixed_weight * mixed_x[2, i]

        def at(south: int, j: int, north: int) -> float:
            first = diffusion_x[j] * _weigh(a, b, c, u[west, j], u[i, j], u[east, j])
            second = _weigh(along_y[0, j], along_y[1, j], along_y[2, j], u[i, south], u[i, j], u[i, north])
            mixed = _weigh(
                mixed_y[0, j],
                mixed_y[1, j],
                mixed_y[2, j],
                _weigh(p, q, r, u[west, south], u[i, south], u[east, south]),
                _weigh(p, q, r, u[west, j], u[i, j], u[east, j]),
                _weigh(p, q, r, u[west, north], u[i, north], u[east, north]),
            )
            return mixed + weight * (first + second) + (identity_weight * u[i, j] + _FLOOR)

        out[i, 0] = at(2, 0, 1)
        for j in range(ny - 2):
            out[i, j + 1] = at(j, j + 1, j + 2)
        out[i, ny - 1] = at(ny - 2, ny - 1, ny - 3)


@kernel(fastmath=_FUSED)
def factorise_x(pivots: Floats, along_x: Floats, diffusion_x: Floats, weight: float) -> None:
    """The reciprocal pivots of 1 − weight A₁, for every line."""
    for j in range(diffusion_x.size):
        pivots[0, j] = 1 / (1 + weight * diffusion_x[j] * (along_x[1, 0] - along_x[2, 0]))
    for i in range(along_x.shape[1] - 1):
        diagonal = weight * (along_x[0, i + 1] + along_x[1, i + 1] - along_x[2, i + 1])
        coupling = (weight * along_x[0, i + 1]) * (weight * along_x[1, i])
        for j in range(diffusion_x.size):
            pivots[i + 1, j] = 1 / (1 + diffusion_x[j] * (diagonal - coupling * diffusion_x[j] * pivots[i, j]))


@kernel(fastmath=_FUSED)
def solve_x(out: Floats, right: Floats, pivots: Floats, along_x: Floats, diffusion_x: Floats, weight: float) -> None:
    """out = (1 − weight A₁)⁻¹ right."""
    nx, ny = along_x.shape[1], diffusion_x.size
    for j in range(ny):
        out[0, j] = right[0, j] * pivots[0, j]
    for i in range(nx - 1):
        lower = weight * along_x[0, i + 1]
        for j in range(ny):
            out[i + 1, j] = (right[i + 1, j] + lower * diffusion_x[j] * out[i, j]) * pivots[i + 1, j]
    for i in range(nx - 2, -1, -1):
        upper = weight * along_x[1, i]
        for j in range(ny):
            out[i, j] += upper * diffusion_x[j] * pivots[i, j] * out[i + 1, j]


@kernel(fastmath=_FUSED)
def factorise_y(factors: Floats, along_y: Floats, weight: float) -> None:
    """LU factors of 1 − weight A₂ in the rows (lower, upper, reciprocal pivot), laid out as a stencil is."""
    last = along_y.shape[1] - 1
    for j in range(last + 1):
        lower, upper = weight * along_y[0, j], weight * along_y[1, j]
        diagonal = 1 + lower + upper - weight * along_y[2, j]
        if j == 1:
            upper += lower * factors[0, 0]
        if j == last:
            lower += upper * factors[1, last - 2]
        if j > 0:
            diagonal -= lower * factors[1, j - 1]
        factors[0, j], factors[1, j], factors[2, j] = lower / diagonal, upper / diagonal, 1 / diagonal


@kernel(fastmath=_FUSED)
def solve_y(u: Floats, factors: Floats) -> None:
    """u = (1 − weight A₂)⁻¹ u, in place."""
    last = u.shape[1] - 1
    for block in range(u.shape[0] // LINES):
        lines = u[block * LINES : (block + 1) * LINES]
        for k in range(LINES):
            lines[k, 0] *= factors[2, 0]
        for j in range(last):
            lower, pivot = factors[0, j + 1], factors[2, j + 1]
            for k in range(LINES):
                lines[k, j + 1] = lines[k, j + 1] * pivot + lower * lines[k, j]
        for k in range(LINES):
            lines[k, last] += factors[1, last] * lines[k, last - 2]
        for j in range(last - 1, -1, -1):
            upper = factors[1, j]
            for k in range(LINES):
                lines[k, j] += upper * lines[k, j + 1]
        for k in range(LINES):
            lines[k, 0] += factors[0, 0] * lines[k, 2]
