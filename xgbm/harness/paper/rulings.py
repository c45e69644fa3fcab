"""All three engines on the cells that differ from print by more than rounding."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xgbm import black, mc, pde, spectral
from xgbm.contracts import Put
from xgbm.harness.comparison import Verdict, compare
from xgbm.harness.paper.tables import Cell, in_unit, unit
from xgbm.results import Estimate

# As shares of spot: what each engine is asked for unless a cell needs more, and the bar within which agreement counts.
_PDE_TOLERANCE, _FINEST_PDE_TOLERANCE = 1e-6, 1e-7
_MC_TOLERANCE = 5e-4
_RESOLUTION = 1e-3
# Monte Carlo costs about ξ²T/tol². At tol = this times ξ√T a price takes some seconds.
_AFFORDABLE = 2.5e-5


@dataclass(frozen=True)
class Ruling:
    """`estimates` are in the cell's unit. `rejected_by` names each engine whose bar excludes the printed value.

    The verdict is *agree* if the engines agree with one another and at least two reject the printed value.
    """

    cell: Cell
    estimates: dict[str, Estimate]
    rejected_by: tuple[str, ...]
    verdict: Verdict
    reason: str


def rule(cells: Sequence[Cell], seed: int, progress: Callable[[str, int, int], None]) -> list[Ruling]:
    """A ruling on each cell. Those of one smile share one run of each engine."""
    smiles: dict[object, list[Cell]] = {}
    for cell in cells:
        smiles.setdefault((cell.model, cell.market, cell.maturity), []).append(cell)
    rulings = []
    for done, smile in enumerate(smiles.values()):
        progress(f"three engines on Table {smile[0].table}, T = {smile[0].maturity:.3g}", done, len(smiles))
        rulings += list(_rule_on_smile(smile, seed, 3 * len(cells)))
    return rulings


def _rule_on_smile(cells: list[Cell], seed: int, comparisons: int) -> Iterator[Ruling]:
    if cells[0].maturity == math.inf:
        reason = "Only the spectral engine reaches T = ∞."
        yield from (Ruling(cell, {"spectral": cell.computed}, (), Verdict.INCONCLUSIVE, reason) for cell in cells)
        return
    prices = _prices(cells, seed)
    for index, cell in enumerate(cells):
        puts = {name: Estimate(each.value[index], each.error[index], each.converged) for name, each in prices.items()}
        comparison = compare(puts, _RESOLUTION * cell.market.spot, comparisons)
        rejected_by = tuple(name for name, put in puts.items() if _distance(cell, put.value) > put.error)
        verdict, reason = comparison.verdict, comparison.reason
        if verdict is Verdict.AGREE and len(rejected_by) < 2:
            verdict, reason = Verdict.INCONCLUSIVE, "Fewer than two engines can tell the printed value from their own."
        yield Ruling(cell, {name: _as_printed(cell, put) for name, put in puts.items()}, rejected_by, verdict, reason)


def _prices(cells: list[Cell], seed: int) -> dict[str, Estimate]:
    """Each engine aims at half the distance to the nearest printed value. Monte Carlo does so only where it can."""
    model, market, maturity = cells[0].model, cells[0].market, cells[0].maturity
    option = Put([cell.strike for cell in cells], maturity)
    exact = spectral.price(model, market, option)
    needed = np.array(list(map(_distance, cells, exact.value))) / (2 * market.spot)
    pde_tol = min(max(needed.min(), _FINEST_PDE_TOLERANCE), _PDE_TOLERANCE)
    mc_tol = needed.min(where=needed >= _AFFORDABLE * model.xi * math.sqrt(maturity), initial=_MC_TOLERANCE)
    return {
        "spectral": exact,
        "pde": pde.price(model, market, option, tol=pde_tol),
        "mc": mc.price(model, market, option, tol=mc_tol, seed=seed, scheme="splitting"),
    }


def _distance(cell: Cell, put: float) -> float:
    """From `put` to the nearest price that would have been printed as this cell is."""
    ends = float(cell.printed) + np.array([-cell.rounding, cell.rounding])
    if cell.quantity != "put":
        ends = black.price(cell.market, Put(cell.strike, cell.maturity), np.maximum(ends, 0) / unit(cell.quantity))
    return float(max(ends[0] - put, put - ends[1], 0))


def _as_printed(cell: Cell, put: Estimate) -> Estimate:
    if cell.quantity == "put":
        return put
    return in_unit(cell.quantity, black.implied_vol(cell.market, Put(cell.strike, cell.maturity), put))
