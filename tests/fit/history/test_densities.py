import math

import numpy as np
import pytest

from estimate_coverage import DAX, INDEX
from support.histories import simulate
from xgbm.fit.history import exact, expansion, residuals
from xgbm.fit.history.expansion import Dynamics, Transitions

CASE_2 = Dynamics(alpha=0.05, beta=-1.0, omega=0.2, theta=3.0, xi=1.0, rho=0.4)


def ordinary_moves(dynamics, years):
    """Steps from σ = 0.25 of up to two deviations in each shock."""
    first, second = (each.ravel() for each in np.meshgrid([-2, 0.5, 2], [-2, 0, 1]))
    along_price = dynamics.rho * first + math.sqrt(1 - dynamics.rho**2) * second
    end = 0.25 * np.exp(dynamics.xi * math.sqrt(years) * first)
    return Transitions(np.full(9, years), 0.25 * math.sqrt(years) * along_price, np.full(9, 0.25), end)


@pytest.mark.parametrize("dynamics", [INDEX, DAX, CASE_2])
def test_the_expansion_meets_the_exact_density_at_third_order(dynamics):
    gaps = []
    for years in (1 / 252, 1 / 1008):
        steps = ordinary_moves(dynamics, years)
        gaps.append(np.abs(expansion.log_density(dynamics, steps) - exact.log_density(dynamics, steps)).max())
    assert gaps[0] < 3e-4
    assert math.log(gaps[0] / gaps[1], 4) == pytest.approx(3, abs=0.15)


def test_the_expansion_integrates_to_one():
    x, log_end = np.meshgrid(np.linspace(-0.15, 0.15, 201), math.log(0.2) + np.linspace(-0.7, 0.7, 201))
    steps = Transitions(np.full(x.size, 1 / 252), x.ravel(), np.full(x.size, 0.2), np.exp(log_end.ravel()))
    mass = np.sum(np.exp(expansion.log_density(INDEX, steps)) * steps.end) * 0.0015 * 0.007
    assert mass == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("log_density", [expansion.log_density, exact.log_density])
def test_crashes_and_still_days_have_finite_likelihoods_in_the_right_order(log_density):
    log_return, end = np.array([0.0, -0.05, -0.25, -5.0]), np.array([0.2, 0.25, 1.5, 0.2])
    terms = log_density(INDEX, Transitions(np.full(4, 1 / 252), log_return, np.full(4, 0.2), end))
    assert np.isfinite(terms).all()
    assert (np.diff(terms) < 0).all()


def test_the_check_sees_a_wrong_expansion(monkeypatch):
    steps, right = ordinary_moves(INDEX, 1 / 252), expansion.log_density
    assert exact.check_expansion(INDEX, steps).largest_gap < 1e-5
    monkeypatch.setattr(expansion, "log_density", lambda dynamics, steps: right(dynamics, steps) + 0.03)
    assert exact.check_expansion(INDEX, steps) == pytest.approx((9, 0.03, 0.03, 0), rel=1e-3)


@pytest.mark.parametrize(("dynamics", "days_apart"), [(INDEX, 1), (DAX, 1), (INDEX, 21)])
def test_the_true_model_has_standard_normal_shocks(dynamics, days_apart):
    prices, vol = (each[::days_apart] for each in simulate(dynamics, 2000 * days_apart, seed=3))
    steps = Transitions(np.full(2000, days_apart / 252), np.diff(np.log(prices)), vol[:-1], vol[1:])
    shocks = residuals.shocks(dynamics, steps)
    for found in map(residuals.diagnose, shocks.values()):
        assert (found.mean, found.deviation, found.autocorrelation) == pytest.approx((0, 1, 0), abs=0.07)
        assert min(found.independence_p, found.squares_independence_p) > 1e-3
    assert abs(np.corrcoef(*shocks.values())[0, 1]) < 0.07


def test_diagnostics_see_dependence():
    noise = np.random.default_rng(0).standard_normal(2001)
    found = residuals.diagnose(noise[1:] + noise[:-1])
    assert found.autocorrelation == pytest.approx(0.5, abs=0.05)
    assert found.independence_p < 1e-10
