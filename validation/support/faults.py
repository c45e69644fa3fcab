"""Slips that someone writing each engine could make, as edits to its source."""

from pathlib import Path
from typing import NamedTuple

_WITH_DIVIDENDS = str(Path(__file__).parents[1] / "scenarios" / "term-structure.toml")


class Fault(NamedTuple):
    """Each key of `edits` stands once in the engine's source, and gives way to its value. `scenario` reaches it."""

    engine: str
    name: str
    scenario: str
    edits: dict[str, str]


FAULTS = [
    Fault("spectral", "the sign of ρ", "case1", {"(2j * model.rho / model.xi)": "(-2j * model.rho / model.xi)"}),
    Fault("spectral", "τ for T", "case1", {"maturities * (variance / 2)": "maturities * 1.0"}),
    Fault("spectral", "no Itô term", "case1", {"z * (z + 1j * (2 * beta - 1)) / 2": "z * z / 2"}),
    Fault("spectral", "θ not scaled by 2/ξ²", "case1", {"2 * model.theta / variance": "model.theta"}),
    Fault("spectral", "no discount factor", "dax", {"flat.strike * np.exp(-interest)": "flat.strike"}),
    Fault(
        "spectral",
        "a Fourier range cut at u = 20",
        "case1",
        {"found.value / envelope": "found.value * np.exp(-((u[:count, None] / 20) ** 4)) / envelope"},
    ),
    Fault(
        "spectral",
        "the first eigenvalue dropped",
        "case1",
        {"weight = counted /": "weight = counted * if_less(n, 0.5, 1.0 - discrete, 1.0) /"},
    ),
    Fault("spectral", "Case 1's formula in Case 2", "case2", {"range(1 if at.t == 1 else 0, 2)": "range(0, 1)"}),
    Fault(
        "spectral",
        "the paper's misprint (1 − ω̃²)/4 for (1 − ω̃)²/4",
        "case2",
        {"slowest = -(nu * nu + at.m * at.m)": "slowest = -(nu * nu - at.m * (at.m + 1))"},
    ),
    Fault(
        "spectral",
        "the paper's misprint R = ½√(θ² + 4c)",
        "case2",
        {"root = cmath.sqrt(theta * theta + 4 * c)": "root = 0.5 * cmath.sqrt(theta * theta + 4 * c)"},
    ),
    Fault(
        "spectral",
        "calls by put–call parity",
        "lost-martingale",
        {"at.forward * (1 - lost) - least": "at.forward - least"},
    ),
    Fault("pde", "the sign of ρ", "case1", {"mixed=model.rho": "mixed=-model.rho"}),
    Fault("pde", "no mixed term", "case1", {"mixed=model.rho": "mixed=0.0"}),
    Fault("pde", "half the mixed term", "case1", {"mixed=model.rho": "mixed=0.5 * model.rho"}),
    Fault("pde", "no Itô term in log S", "case1", {"drift_ratio=2 * beta - 1": "drift_ratio=2 * beta"}),
    Fault("pde", "no Itô term in log σ", "case1", {"drift_y=model.omega - model.xi**2 / 2": "drift_y=model.omega"}),
    Fault("pde", "ξ for ξ²", "dax", {"np.full_like(sigma, model.xi**2 / 2)": "np.full_like(sigma, model.xi / 2)"}),
    Fault(
        "pde",
        "a narrow domain, never tested",
        "sabr",
        {
            "0.0) - width, max(points.max(), 0.0) + width": "0.0) - deviation, max(points.max(), 0.0) + deviation",
            "_WIDENING = 0.5": "_WIDENING = 0.0",
        },
    ),
    Fault("pde", "no discount factor", "dax", {"np.exp(-rate * maturity)": "np.ones_like(maturity)"}),
    Fault("pde", "the sign of the dividend", _WITH_DIVIDENDS, {"(rate - dividend) *": "(rate + dividend) *"}),
    Fault("pde", "calls by put–call parity", "lost-martingale", {"zero, forward, forward)": "zero, forward, zero)"}),
    Fault("mc", "the sign of ρ", "case1", {"Loadings(model.rho,": "Loadings(-model.rho,"}),
    Fault("mc", "1 − ρ² for its root", "case1", {"math.sqrt(1 - model.rho**2)": "1 - model.rho**2"}),
    Fault("mc", "no Itô term", "case1", {"**2), -0.5)": "**2), 0.0)"}),
    Fault("mc", "ω̃ for ω", "case1", {"1 + model.omega * dt": "1 + model.omega_tilde * dt"}),
    Fault("mc", "dt for √dt", "case1", {"root = math.sqrt(step.dt)": "root = step.dt"}),
    Fault("mc", "σ taken after the step, not before", "case1", {"+= sigma * dw": "+= sigma * (1 + step.xi * dw) * dw"}),
    Fault(
        "mc",
        "a coarse Euler step with no bias term",
        "dax",
        {
            "value = levels[0].mean + bias.measured(weights[1:], [level.mean for level in levels[1:]])": (
                "value = levels[0].mean"
            ),
            "return REMAINDER * np.maximum(": "return 0 * np.maximum(",
        },
    ),
    Fault("mc", "no discount factor", "dax", {"np.exp(-flat.rate * flat.maturity)": "np.ones_like(flat.rate)"}),
    Fault("mc", "no dividend", _WITH_DIVIDENDS, {"(flat.rate - flat.dividend) *": "flat.rate *"}),
]
