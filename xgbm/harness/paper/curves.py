"""The numbers behind the paper's five figures."""

from dataclasses import replace
from typing import Any

import numpy as np

from xgbm import spectral
from xgbm.contracts import Put
from xgbm.harness.paper.tables import Table
from xgbm.model import XGBM

# Appendix A's example. The paper gives no σ₀ or maturity for Figure 3, the only figure that depends on them.
EXAMPLE = XGBM(sigma0=0.2, omega=3.0, theta=4.0, xi=1.0, rho=-0.8)
_MATURITY = 0.5
_PRINTED_TRANSITIONS = ("5.796", "33.424", "120.017")
# Two eigenvalues are left here, both off the real axis, as in the paper's sketch.
_CONTOUR_AT = 8 + 0.5j
_BRANCH_POINT = -((EXAMPLE.omega_tilde - 1) ** 2) / 4
# The parts of H run in multiple precision, so they get few points: these distances to either side of the transition.
_OFFSETS = np.array([1e-9, 0.2, 0.4, 0.6, 0.8, 1.0])


def contour() -> dict[str, Any]:
    poles = spectral.eigenvalues(EXAMPLE, _CONTOUR_AT).value
    return {"model": EXAMPLE, "z": _CONTOUR_AT, "branch_point": _BRANCH_POINT, "poles": poles}


def trajectories() -> dict[str, Any]:
    transitions = spectral.transition_points(EXAMPLE).value
    u = np.sort([0, *np.geomspace(0.05, transitions[-1], 160)[:-1], *(transitions * (1 - 1e-9))])
    paths = [
        {"u": z.real, "real": s.value.real, "imag": s.value.imag}
        for z, s in spectral.eigenvalue_trajectories(EXAMPLE, u + 0.5j)
    ]
    return {"model": EXAMPLE, "branch_point": _BRANCH_POINT, "paths": paths}


def parts() -> dict[str, Any]:
    """Re H and its parts across the first transition point. `transform` is the engine's own H, which has no parts."""
    transition = spectral.transition_points(EXAMPLE).value[0]
    u = transition + np.array([-_OFFSETS[::-1], _OFFSETS])
    found = spectral.transform_parts(EXAMPLE, _MATURITY, u + 0.5j)._asdict()
    found["transform"] = spectral.transform(EXAMPLE, _MATURITY, u + 0.5j)
    curves = {name: each.value.real for name, each in found.items()}
    return {"model": EXAMPLE, "maturity": _MATURITY, "transition": transition, "u": u, **curves}


def large_time(table: Table) -> dict[str, Any]:
    """Table 3 on a finer grid of ω."""
    first, omegas = table.cells[0], np.linspace(0.05, 1.25, 49)
    maturities = sorted({cell.maturity for cell in table.cells})
    option, vols = Put(first.strike, maturities[:-1]), []
    for omega in omegas:
        model = replace(first.model, omega=omega)
        vols.append([*spectral.implied_vol(model, first.market, option).value, spectral.large_time_vol(model).value])
    return {
        "omega": omegas,
        "labels": list(dict.fromkeys(cell.column for cell in table.cells)),
        "implied_vol": np.transpose(vols),
        "case_one_from": first.model.xi**2 / 2,
        "critical_omega": spectral.critical_omega_tilde(first.model).value * first.model.xi**2 / 2,
    }


def spectrum_size() -> dict[str, Any]:
    """`count` holds between each pair of `edges`."""
    transitions = spectral.transition_points(EXAMPLE)
    edges = np.array([0, *transitions.value, 1.25 * transitions.value[-1]])
    return {
        "model": EXAMPLE,
        "edges": edges,
        "count": spectral.eigenvalue_count(EXAMPLE, (edges[:-1] + edges[1:]) / 2 + 0.5j),
        "printed_transitions": _PRINTED_TRANSITIONS,
        "transitions": transitions.value,
        "transition_errors": transitions.error,
    }
