import math
from dataclasses import replace

import numpy as np
import pytest

from xgbm import XGBM, Call, DigitalCall, DigitalPut, InputError, Market, Payoff, Put, black, spectral

MARKET = Market(100, 0.03, 0.01)
MODELS = {
    "case 1": XGBM(0.2, 1, 4, 1, -0.75),
    "sabr": XGBM(0.2, 0, 0, 1, -0.75),
    "exploding": XGBM(0.3, 0.4, -0.3, 1.1, -0.7),
    "lost martingale": XGBM(0.5, 1.1, 0.2, 1, 0.7),
}
STRIKE = 110


def vanilla(z):
    return -(STRIKE ** (1j * z + 1)) / (z * z - 1j * z)


def digital(z):
    return STRIKE ** (1j * z) / (1j * z)


PAYOFFS = {
    Put: Payoff(2, transform=vanilla, strip=(-math.inf, 0)),
    Call: Payoff(2, transform=vanilla, strip=(1, math.inf)),
    DigitalPut: Payoff(2, transform=digital, strip=(-math.inf, 0)),
    DigitalCall: Payoff(2, transform=lambda z: -digital(z), strip=(0, math.inf)),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("kind", PAYOFFS)
def test_a_payoff_from_its_transform_equals_the_built_in_one(model, kind):
    general, built_in = (
        (spectral.price(model, MARKET, option), *spectral.greeks(model, MARKET, option))
        for option in (PAYOFFS[kind], kind(STRIKE, 2))
    )
    for first, second in zip(general, built_in, strict=True):
        assert first.converged
        assert second.converged
        assert abs(first.value - second.value) <= first.error + second.error


@pytest.mark.parametrize("kind", PAYOFFS)
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_greeks_match_bumped_prices(model, kind):
    option, bump = kind([80, 100, 125], 0.5), 0.01
    down, middle, up = (
        spectral.price(model, replace(MARKET, spot=100 + each), option).value for each in (-bump, 0, bump)
    )
    lower, higher = (
        spectral.price(replace(model, sigma0=model.sigma0 + each), MARKET, option) for each in (-1e-5, 1e-5)
    )
    delta, gamma, vega = spectral.greeks(model, MARKET, option)
    assert delta.value == pytest.approx((up - down) / (2 * bump), abs=1e-7)
    assert gamma.value == pytest.approx((up - 2 * middle + down) / bump**2, abs=1e-7)
    assert vega.value == pytest.approx((higher.value - lower.value) / 2e-5, abs=1e-6)


@pytest.mark.parametrize("maturity", [1 / 365, 10])
def test_vega_is_that_of_black_at_constant_volatility(maturity):
    option = Call(100 * np.exp(0.2 * math.sqrt(maturity) * np.array([-3, 0, 1])), maturity)
    vega = spectral.greeks(XGBM(0.2, 0, 0, 0, 0), MARKET, option).vega
    assert np.all(np.abs(vega.value - black.vega(MARKET, option, 0.2)) <= vega.error)


@pytest.mark.parametrize(
    ("payoff", "words"),
    [
        (Payoff(1, function=np.sqrt), "needs the payoff's transform"),
        (Payoff(1, transform=vanilla, strip=(30, 40)), "strip must overlap"),
        (Payoff(1, transform=lambda z: 1 / z**2, strip=(-1, 0)), "simple pole"),
        (Payoff(1, transform=lambda z: np.full(z.shape, math.nan)), "one finite number for each z"),
        (Payoff(0, transform=vanilla), "needs a function"),
    ],
)
def test_a_payoff_that_cannot_be_priced_says_why(payoff, words):
    with pytest.raises(InputError, match=words):
        spectral.price(MODELS["sabr"], MARKET, payoff)


def test_greeks_at_expiry_are_refused():
    with pytest.raises(InputError, match="maturity must be above 0"):
        spectral.greeks(MODELS["sabr"], MARKET, Put(100, 0))
