import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import eigvals, toeplitz

from tests.strategies import models
from xgbm import XGBM, InputError, spectral

EXAMPLE = XGBM(0.2, 3.0, 4.0, 1.0, -0.8)


def test_the_papers_transition_points():
    found = spectral.transition_points(EXAMPLE)
    assert found.converged
    assert found.value == pytest.approx([5.796120877, 33.424384012, 120.016893005], abs=1e-9)
    assert spectral.eigenvalue_count(EXAMPLE, np.array([0, 6, 34, 121]) + 0.5j).tolist() == [3, 2, 1, 0]


def test_eigenvalues_are_those_of_the_discretised_operator():
    # In v = log y, with the first derivative scaled away, on a sinc basis.
    z, omega = 2 + 0.5j, 13.0
    theta, c = 8 - 1.6j * z, z * z - 1j * z
    v, step = np.linspace(-22, 2.5, 260, retstep=True)
    offsets = np.arange(1, v.size)
    second = toeplitz([-(np.pi**2) / 3, *(-2 * (-1.0) ** offsets / offsets**2)]) / step**2
    potential = (omega - 1) ** 2 / 4 - omega * theta * np.exp(v) / 2 + (theta**2 / 4 + c) * np.exp(2 * v)
    discretised = eigvals(second - np.diag(potential))
    found = spectral.eigenvalues(XGBM(0.2, omega / 2, 4.0, 1.0, -0.8), z).value
    assert found.size == 6
    assert np.abs(discretised - found[:, None]).min(axis=1) == pytest.approx(0, abs=1e-7)


def test_trajectories_start_on_the_real_axis_and_end_on_the_cut():
    ends = spectral.transition_points(EXAMPLE).value
    paths = spectral.eigenvalue_trajectories(EXAMPLE, np.array([0, *(ends - 1e-9), 200]) + 0.5j)
    assert [path.z.size for path in paths] == [4, 3, 2]
    for path in paths:
        first, last = path.s.value[[0, -1]]
        assert last.real < -6.25 < first.real < 0
        assert max(abs(first.imag), abs(last.imag)) < 1e-8


@given(models)
def test_the_count_changes_by_one_at_each_transition_point_and_nowhere_else(model):
    points = spectral.transition_points(model, up_to=1e5).value
    u = np.sort([0, *np.geomspace(1e-4, 1e5, 3000), *(points[1:] + points[:-1]) / 2])
    steps = np.abs(np.diff(spectral.eigenvalue_count(model, u + 0.5j)))
    assert steps.tolist() == np.histogram(points, u)[0].tolist()


def test_an_eigenvalue_that_barely_enters_is_found():
    # Re μ₀ peaks just above 0, so the two points lie within one cell of the scan.
    model, u = XGBM(0.2, 0.5, 4.0, 1.0, -0.98), np.linspace(1, 400, 400_001)
    z = u + 0.5j
    drift = model.theta + 1j * z * model.rho
    peak = (drift / np.sqrt(drift**2 + z * z - 1j * z)).real.max()
    enters, leaves = spectral.transition_points(XGBM(0.2, 0.5 * (1 + 1e-7) / peak, 4.0, 1.0, -0.98)).value
    assert 1 < leaves / enters < 1.01


def test_case_two_at_moderate_correlation_has_none():
    model = XGBM(0.2, 0.25, 4.0, 1.0, -0.75)
    assert spectral.transition_points(model).value.size == spectral.eigenvalues(model, 0.5j).value.size == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: spectral.eigenvalues(EXAMPLE, [0.5j, 1]), "z must be a single number"),
        (lambda: spectral.eigenvalue_count(EXAMPLE, -1j), "z must lie in the strip"),
        (lambda: spectral.transition_points(EXAMPLE, height=2), "height must be"),
        (lambda: spectral.eigenvalues(XGBM(0.2, 1.0, 4.0, 1e-5, 0.0), 0.5j), "at most 1,000,000 eigenvalues"),
        (lambda: spectral.transition_points(XGBM(0.2, 1.0, 4.0, 0.0, 0.0)), "xi must be above 0"),
    ],
)
def test_out_of_range(call, message):
    with pytest.raises(InputError, match=message):
        call()
