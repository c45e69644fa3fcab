"""Payoffs and Greeks, which the paper leaves to the reader, from all three engines."""

import math
from itertools import combinations

import numpy as np
import pytest

from tests.spectral.formulas.common import assert_agree
from xgbm import XGBM, Call, DigitalCall, DigitalPut, Market, Payoff, Put, mc, pde, spectral

MODELS = {"case 1": XGBM(0.2, 1.0, 4.0, 1.0, -0.75), "case 2": XGBM(0.3, 0.25, 1.0, 1.0, 0.3)}
MARKET, STRIKES, K = Market(100.0, rate=0.03, dividend=0.01), [85.0, 100.0, 120.0], 105.0
CONTRACTS = {
    "digital put": DigitalPut(STRIKES, 1.0),
    "digital call": DigitalCall(STRIKES, 1.0),
    "covered call": Payoff(
        1.0, lambda s: np.minimum(s, K), lambda z: K ** (1 + 1j * z) / (z * z - 1j * z), (0, 1), (K,)
    ),
    "squared put": Payoff(
        1.0,
        lambda s: np.maximum(K - s, 0) ** 2 / K,
        lambda z: 2 * K ** (1 + 1j * z) / (1j * z * (1 + 1j * z) * (2 + 1j * z)),
        (-math.inf, 0),
        (K,),
    ),
    "asset or nothing": Payoff(
        1.0, lambda s: s * (s > K), lambda z: -(K ** (1 + 1j * z)) / (1 + 1j * z), (1, math.inf), (K,)
    ),
    "bell": Payoff(
        1.0,
        lambda s: K * np.exp(-50 * np.log(s / K) ** 2),
        lambda z: K ** (1 + 1j * z) * math.sqrt(math.pi / 50) * np.exp(-z * z / 200),
    ),
}


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("model", MODELS)
def test_payoffs(model, contract):
    arguments, unit = (MODELS[model], MARKET, CONTRACTS[contract]), 1 if "digital" in contract else MARKET.spot
    exact = spectral.price(*arguments)
    assert_agree(exact, pde.price(*arguments, tol=1e-5), 2e-5 * unit)
    assert_agree(exact, mc.price(*arguments, tol=2e-3), 3e-3 * unit)


@pytest.mark.parametrize(
    ("model", "option"),
    [
        pytest.param(MODELS["case 1"], Put(STRIKES, 1.0), id="case 1 put"),
        pytest.param(MODELS["case 2"], Call(STRIKES, 0.5), id="case 2 call"),
        pytest.param(XGBM(0.5, 1.0, 0.2, 1.0, 0.7), Call(STRIKES, 0.25), id="lost martingale"),
    ],
)
def test_greeks(model, option):
    arguments = model, MARKET, option
    found = [spectral.greeks(*arguments), pde.greeks(*arguments), mc.greeks(*arguments, tol=4e-3)]
    for first, second in combinations(found, 2):
        for one, other in zip(first, second, strict=True):
            assert_agree(one, other, 0.05 * np.abs(one.value).max())
