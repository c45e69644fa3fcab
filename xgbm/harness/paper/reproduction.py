"""Every table and figure of the paper, and one verdict on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from xgbm.harness.comparison import Verdict, worst
from xgbm.harness.paper import curves
from xgbm.harness.paper.rulings import Ruling, rule
from xgbm.harness.paper.tables import Cell, Table, printed_tables, recompute


@dataclass(frozen=True)
class Reproduction:
    """The verdict is on the engines, and not on the paper: a misprint on which they agree leaves it at *agree*."""

    tables: list[Table]
    rulings: list[Ruling]
    figures: dict[str, dict[str, Any]]
    seed: int

    @property
    def cells(self) -> list[Cell]:
        return [cell for table in self.tables for cell in table.cells]

    @property
    def verdict(self) -> Verdict:
        return worst([Verdict.AGREE, *(ruling.verdict for ruling in self.rulings)])

    @property
    def reason(self) -> str:
        counted = f"{len(self.cells) - len(self.rulings)} of {len(self.cells)} printed cells round correctly."
        if not self.rulings:
            return counted
        if self.verdict is Verdict.AGREE:
            return f"{counted} On the other {len(self.rulings)} the engines agree with one another, against the print."
        open_ones = [ruling for ruling in self.rulings if ruling.verdict is self.verdict]
        return f"{counted} Of the rest, {len(open_ones)} could not be settled: {open_ones[0].reason}"


def reproduce(seed: int, progress: Callable[..., None]) -> Reproduction:
    tables = []
    for printed in printed_tables():
        progress(f"Table {printed['number']}")
        tables.append(recompute(printed))
    rulings = rule([cell for table in tables for cell in table.cells if not cell.matches], seed, progress)
    progress("the figures")
    figures = {
        "contour": curves.contour(),
        "trajectories": curves.trajectories(),
        "parts": curves.parts(),
        "large_time": curves.large_time(tables[2]),
        "spectrum_size": curves.spectrum_size(),
    }
    return Reproduction(tables, rulings, figures, seed)
