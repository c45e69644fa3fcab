import csv
import math
from dataclasses import replace

import pytest

from support.reference import FOLDER
from xgbm import Estimate, pde
from xgbm.harness.paper.reproduction import Reproduction
from xgbm.harness.paper.rulings import rule
from xgbm.harness.paper.tables import printed_tables, recompute, unit


@pytest.fixture(scope="module")
def cells():
    return [cell for printed in printed_tables() for cell in recompute(printed).cells]


def ruling_on(cell):
    (ruling,) = rule([cell], 0, lambda *_: None)
    return ruling


def test_every_finite_cell_is_printed_and_computed_as_in_the_reference(cells):
    with (FOLDER / "paper_tables.csv").open(encoding="utf-8") as file:
        names = ("table", "omega", "theta", "rho", "maturity", "strike")
        rows = {tuple(round(float(row[name]), 9) for name in names): row for row in csv.DictReader(file)}
    finite = [cell for cell in cells if cell.maturity < math.inf]
    assert len(finite) == sum(bool(text) for row in rows.values() for name, text in row.items() if "printed" in name)
    for cell in finite:
        place = cell.table, cell.model.omega, cell.model.theta, cell.model.rho, cell.maturity, cell.strike
        row, scale = rows[tuple(round(each, 9) for each in place)], unit(cell.quantity)
        printed = row["printed_" + cell.quantity.removesuffix("_percent")]
        assert float(cell.printed) / scale == pytest.approx(float(printed), rel=1e-12)
        value, rounding = (
            (row["put"], 1e-10 * cell.market.spot) if cell.quantity == "put" else (row["implied_vol"], 1e-7)
        )
        assert cell.computed.value / scale == pytest.approx(float(value), abs=rounding)


def test_the_rows_at_infinity_round_correctly(cells):
    assert [cell.matches for cell in cells if cell.maturity == math.inf] == [True] * 24


def test_a_planted_misprint_is_rejected_by_all_three(cells):
    cell = replace(cells[0], printed="4.216")
    ruling = ruling_on(cell)
    assert not cell.matches
    assert (ruling.verdict, ruling.rejected_by) == ("agree", ("spectral", "pde", "mc"))


def test_a_value_that_no_engine_can_reject_is_left_open(cells):
    ruling = ruling_on(cells[0])
    assert (ruling.verdict, ruling.rejected_by) == ("inconclusive", ())


def test_a_difference_at_infinity_is_left_open(cells):
    ruling = ruling_on(replace(next(cell for cell in cells if cell.maturity == math.inf), printed="99.0"))
    assert Reproduction([], [ruling], {}, 0).verdict == "inconclusive"


def test_a_faulty_engine_is_named(cells, monkeypatch):
    monkeypatch.setattr(pde, "price", lambda *_, tol: Estimate([4.5], 1e-4, True))
    result = Reproduction([], [ruling_on(replace(cells[0], printed="4.216"))], {}, 0)
    assert result.verdict == "disagree"
    assert "pde stands apart" in result.reason
