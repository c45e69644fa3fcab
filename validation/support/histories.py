"""Simulated histories of price and volatility under P, sharing no code with the estimator."""

import math

import numpy as np

from xgbm.fit.history.expansion import Dynamics

# Steps a trading day. Only the time integrals are approximate, and at this size their error is below 0.1%.
_SUBSTEPS = 16


def simulate(dynamics: Dynamics, days: int, seed: int, sigma0: float = 0.2) -> tuple[np.ndarray, np.ndarray]:
    """Price (from 100) and σ at the close of `days` + 1 trading days.

    σ is the logistic equation's own solution σ₀Z/(1 + θσ₀∫Z dt), with Z = exp((ω − ξ²/2)t + ξW). It needs θ > 0.
    """
    alpha, beta, omega, theta, xi, rho = dynamics
    dt = 1 / (252 * _SUBSTEPS)
    shocks, own_shocks = math.sqrt(dt) * np.random.default_rng(seed).standard_normal((2, days * _SUBSTEPS))
    log_z = np.concatenate([[0.0], np.cumsum((omega - xi**2 / 2) * dt + xi * shocks)])
    log_areas = np.logaddexp(log_z[:-1], log_z[1:]) + math.log(theta * sigma0 * dt / 2)
    sigma = sigma0 * np.exp(log_z - np.logaddexp.accumulate(np.concatenate([[0.0], log_areas])))

    mean, variance = (sigma[:-1] + sigma[1:]) / 2, (sigma[:-1] ** 2 + sigma[1:] ** 2) / 2
    along_volatility = (np.diff(sigma) - (omega * mean - theta * variance) * dt) / xi  # ∫ σ dW
    noise = rho * along_volatility + np.sqrt((1 - rho**2) * variance) * own_shocks
    log_price = np.concatenate([[0.0], np.cumsum((alpha + (beta - 0.5) * variance) * dt + noise)])
    return 100 * np.exp(log_price[::_SUBSTEPS]), sigma[::_SUBSTEPS]
