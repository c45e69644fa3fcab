"""The stored reference puts, grouped into smiles. tests/reference/README.md says how they were made."""

import csv
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xgbm import XGBM, Market, Put

FOLDER = Path(__file__).parents[2] / "tests" / "reference"
_PARAMETERS = ("sigma0", "omega", "theta", "xi", "rho")
# paper_tables.csv is rounded to ten decimals.
_TABLE_ROUNDING = 5e-11


class Reference(NamedTuple):
    name: str
    model: XGBM
    market: Market
    option: Put
    put: np.ndarray
    uncertainty: np.ndarray


def reference_puts() -> list[Reference]:
    return _smiles("puts.csv")


def paper_tables() -> list[Reference]:
    return _smiles("paper_tables.csv")


def _smiles(file_name: str) -> list[Reference]:
    with (FOLDER / file_name).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    smiles = []
    for _, group in groupby(rows, key=lambda row: [row[name] for name in (*_PARAMETERS, "maturity")]):
        members = list(group)
        first = members[0]
        name = first.get("case") or "table-{table} omega={omega} rho={rho} T={maturity:.5}".format(**first)
        model = XGBM(*(float(first[parameter]) for parameter in _PARAMETERS))
        market = Market(float(first["spot"]), float(first["rate"]), float(first.get("dividend", 0)))
        strikes, puts, uncertainties = (
            np.array([float(row.get(column, _TABLE_ROUNDING)) for row in members])
            for column in ("strike", "put", "uncertainty")
        )
        smiles.append(Reference(name, model, market, Put(strikes, float(first["maturity"])), puts, uncertainties))
    return smiles
