"""Quick stand-ins for the three engines, for tests of the harness's own logic."""

from xgbm import Estimate, black
from xgbm.harness.engines import Engine


def black_pricer(model, market, option):
    return black.price(market, option, model.sigma0)


def stand_in(monkeypatch, **shifts):
    """Every engine gives Black's price with its tolerance as its bar, moved by its shift as a share of spot."""

    def call(engine, function, model, market, option, tol):
        assert function == "price"
        value = black_pricer(model, market, option) + shifts.get(engine.name, 0.0) * market.spot
        return Estimate(value, tol * market.spot, True, f"stand-in for {engine.name}")

    monkeypatch.setattr(Engine, "call", call)
