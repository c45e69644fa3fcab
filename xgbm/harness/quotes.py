"""One engine's prices with their implied volatilities."""

from typing import NamedTuple

from xgbm import black
from xgbm.contracts import Call, Put
from xgbm.harness.engines import Engine
from xgbm.market import Market
from xgbm.model import XGBM
from xgbm.results import Estimate


class Quotes(NamedTuple):
    engine: Engine
    model: XGBM
    market: Market
    option: Put | Call
    price: Estimate
    implied_vol: Estimate


def quote(engine: Engine, model: XGBM, market: Market, option: Put | Call) -> Quotes:
    """The spectral engine inverts its own prices, because it keeps digits that the price itself has lost."""
    price = engine.price(model, market, option)
    if engine.name == "spectral":
        volatility = engine.call("implied_vol", model, market, option)
    else:
        volatility = black.implied_vol(market, option, price)
    return Quotes(engine, model, market, option, price, volatility)
