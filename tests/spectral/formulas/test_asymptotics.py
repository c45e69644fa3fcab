import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.spectral.formulas.common import slope
from xgbm import XGBM, InputError, Market, Put, spectral

MODEL = XGBM(0.2, 1.0, 4.0, 1.0, -0.75)
TABLE_THREE = XGBM(0.2, 0.8, 12**-0.5, 1.0, 0.0)


@pytest.mark.parametrize("model", [MODEL, XGBM(0.3, 0.0, 0.0, 1.5, 0.3)])
def test_the_smile_approaches_its_small_time_limit_in_proportion_to_t(model):
    strikes, maturity = np.array([97.0, 100.0, 102.0]), np.array([0.002, 0.004, 0.008])
    gaps = spectral.implied_vol(model, Market(100.0), Put(strikes, maturity[:, None])).value
    gaps = gaps - spectral.small_time_vol(model, 100.0, strikes).value
    assert slope(maturity, gaps) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("rho", [-1.0, -0.75, 0.0, 0.999999])
def test_the_small_time_smile_keeps_its_digits(rho):
    strikes = [1e-3, 90.0, 100 - 1e-9, 100 + 1e-9, 110.0]
    found = spectral.small_time_vol(replace(MODEL, rho=rho), 100.0, strikes)
    ctx = mpmath.MPContext()
    ctx.dps = 50
    for strike, value, error in zip(strikes, found.value, found.error, strict=True):
        z, r = 2 / ctx.mpf(0.2) * ctx.log(100 / ctx.mpf(strike)), ctx.mpf(rho)
        printed = z * 0.2 / (2 * ctx.log((z / 2 - r + ctx.sqrt(1 - r * z + z * z / 4)) / (1 - r)))
        assert abs(value - printed) <= error < 1e-13


def test_the_small_time_smile_at_its_edges():
    assert spectral.small_time_vol(replace(MODEL, xi=0.0), 100.0, [50.0, 200.0]).value.tolist() == [0.2, 0.2]
    # With ρ = −1, S cannot rise above S₀ exp(σ₀/ξ) in a short time.
    assert spectral.small_time_vol(replace(MODEL, rho=-1.0), 100.0, 130.0).value == 0


def test_with_an_eigenvalue_the_variance_approaches_its_limit_like_one_over_t():
    maturity = np.array([2e3, 4e3, 8e3])
    variance = spectral.implied_vol(MODEL, Market(100.0), Put(100.0, maturity)).value ** 2
    assert slope(maturity, variance - spectral.large_time_vol(MODEL).value ** 2) == pytest.approx(-1, abs=0.05)


def test_with_only_the_mass_gap_it_does_so_like_log_t_over_t():
    # K − P goes as exp(−λ*T)/T^(3/2), and Black's as exp(−VT/8)/T^(1/2), so T(V − V∞) grows like 8 log T.
    # The next term is of order 1/(d²τ) for a pole at distance d from the cut. Here d = 0.15, so T must be long.
    model, maturity = replace(TABLE_THREE, omega=0.7), np.array([5e3, 1e4, 2e4])
    variance = spectral.implied_vol(model, Market(100.0), Put(100.0, maturity)).value ** 2
    excess = maturity * (variance - spectral.large_time_vol(model).value ** 2)
    assert np.polyfit(np.log(maturity), excess, 1)[0] == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("model", [MODEL, XGBM(0.2, 3.0, 1.0, 0.8, 0.6)])
def test_the_decay_rate_is_the_first_eigenvalue_at_its_saddle_point(model):
    saddle = minimize_scalar(lambda v: spectral.eigenvalues(model, 1j * v).value[0].real, bounds=(0.01, 0.99))
    assert spectral.large_time_decay_rate(model).value == pytest.approx(-saddle.fun * model.xi**2 / 2, rel=1e-8)


def test_an_eigenvalue_appears_at_the_critical_omega_and_the_rate_is_smooth_there():
    assert spectral.critical_omega_tilde(TABLE_THREE).value == pytest.approx(2, rel=1e-14)
    below, at, above = (replace(TABLE_THREE, omega=1 + step) for step in (-1e-6, 0, 1e-6))
    assert (spectral.eigenvalue_count(below, 0.5j), spectral.eigenvalue_count(above, 0.5j)) == (0, 1)
    left, right = np.diff([spectral.large_time_decay_rate(each).value for each in (below, at, above)])
    assert left == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        pytest.param(replace(MODEL, omega=0.25), 0.0, id="case 2"),
        pytest.param(replace(MODEL, omega=0.5), 0.0, id="border"),
        pytest.param(replace(MODEL, xi=0.0), 0.25, id="no noise"),
        pytest.param(replace(MODEL, xi=1e-9), 0.25, id="faint noise"),
        pytest.param(replace(MODEL, theta=0.0), 1.0, id="no pull"),
    ],
)
def test_the_large_time_limit_at_its_edges(model, expected):
    assert spectral.large_time_vol(model).value == pytest.approx(expected, rel=1e-9)


def test_without_pull_no_eigenvalue_ever_appears():
    assert spectral.critical_omega_tilde(replace(MODEL, theta=0.0)).value == math.inf


@pytest.mark.parametrize("name", ["large_time_vol", "large_time_decay_rate", "critical_omega_tilde"])
@pytest.mark.parametrize("model", [replace(MODEL, theta=-0.1), replace(MODEL, theta=0.2, rho=0.5)])
def test_out_of_range(name, model):
    with pytest.raises(InputError, match="theta must be at least"):
        getattr(spectral, name)(model)
