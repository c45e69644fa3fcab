import json

import mpmath
import numpy as np
import pytest

from support.reference import FOLDER
from transform_sweep import Point, against_mpmath, between_routes, points
from xgbm import XGBM, InputError, spectral

REFERENCE = json.loads((FOLDER / "functions.json").read_text(encoding="utf-8"))
MODEL = XGBM(0.2, 1, 4, 1, -0.75)


@pytest.mark.parametrize("row", REFERENCE["transform"])
def test_reference_transforms(row):
    found = spectral.transform(XGBM(**row["model"]), row["maturity"], complex(*row["z"]))
    assert found.converged
    assert abs(found.value - complex(*row["value"])) <= found.error + row["uncertainty"]


@pytest.mark.parametrize("row", REFERENCE["martingale_defect"])
def test_reference_defects(row):
    found = spectral.martingale_defect(XGBM(**row["model"]), row["maturity"])
    assert abs(found.value - row["value"]) <= found.error + row["uncertainty"] < 1e-9


def test_the_two_routes_agree_within_their_bars():
    gap, bar = map(np.concatenate, zip(*map(between_routes, points(100, seed=1)), strict=True))
    assert gap.size > 500
    assert np.all(gap <= bar)


@pytest.mark.parametrize("w", [8, 9.5, 11, 13])
@pytest.mark.parametrize("rho", [-0.7, 0.6])
def test_the_closed_form_holds_far_out_in_u(w, rho):
    model = XGBM(0.15, 2 * w, 12 * w, 2, rho)
    gap, bar = between_routes(Point(model, 0.03, np.linspace(20, 160, 24) + 0.5j))
    assert gap.size == 24
    assert np.all(gap <= bar)


@pytest.mark.parametrize(
    ("model", "maturity", "z"),
    [
        pytest.param(XGBM(1, -4.47, 0.006, 1, 1), 8.4, 0.29 + 0.6j, id="Miller's normalising sum cancels"),
        pytest.param(XGBM(1, 0.695, 0.044, 1, 1), 5.4, 20 + 0.5j, id="perfect correlation, far out"),
        pytest.param(XGBM(1, 10.4, 0, 1, 0.56), 0.66, 0.2 + 1j, id="residues grow left of the axis"),
        pytest.param(XGBM(1, 27.5, 0, 1, -0.83), 0.2, 1.6 + 0.5j, id="large ω̃ without reversion"),
        pytest.param(XGBM(1, 20.35, 0.0455, 1, -1), 480, 0.013 + 1j, id="thousands of radians in time"),
        pytest.param(XGBM(0.2, 4, 16, 0.2, -0.7), 1, 5 + 0.5j, id="ω̃ = 200"),
        pytest.param(MODEL, 2, 3 - 0.5j, id="below the unit strip"),
        pytest.param(MODEL, 2, -3 + 2j, id="above the unit strip"),
    ],
)
def test_hard_points_against_multiple_precision(model, maturity, z):
    gap, bar = against_mpmath(Point(model, maturity, np.full(8, z)))
    assert gap.item() <= bar.item() < 1e-10


@pytest.mark.parametrize(
    "model", [MODEL, XGBM(0.2, 0, 0, 1, -0.5), XGBM(0.2, -1, 2, 1, 0.5), XGBM(0.3, 2, 10, 0.01, 0)]
)
def test_mass_and_forward_are_kept(model):
    found = spectral.transform(model, [[0], [0.01], [30]], [0, 1j])
    assert found.converged
    assert np.all(np.abs(found.value - 1) <= found.error)


def test_explosion_loses_mass():
    found = spectral.transform(XGBM(0.3, 0.4, -0.3, 1.1, -0.7), 2, 0)
    assert abs(found.value - 0.964965566302685409) <= found.error  # By mpmath at 20 digits.


def test_digits_are_real_and_leave_the_global_precision_alone():
    before = mpmath.mp.dps
    found, finer = (spectral.transform(MODEL, 2, 3 + 0.5j, digits=digits) for digits in (25, 35))
    assert abs(found.value - finer.value) <= found.error <= 1e-25
    assert mpmath.mp.dps == before


@pytest.mark.parametrize(
    ("model", "z"), [(MODEL, 50j), (XGBM(0.2, 0, 0, 1, 0), -0.1j), (XGBM(0.5, 1.1, 0.2, 1, 0.7), 1.1j)]
)
def test_an_infinite_moment_is_refused(model, z):
    with pytest.raises(InputError, match="Im z must be from"):
        spectral.transform(model, 1, z)
