"""`xgbm verify` as JSON, as terminal text and as a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from xgbm import black
from xgbm.contracts import rows
from xgbm.harness.checks import Check, Reading
from xgbm.harness.comparison import Verdict, listed, worst
from xgbm.harness.engines import TOLERANCES
from xgbm.harness.pricing import resolutions
from xgbm.harness.scenario import Smile
from xgbm.harness.scenario_file import scenario_to_toml
from xgbm.harness.verification import Verification
from xgbm.report.page import number, write_report
from xgbm.report.record import make_record
from xgbm.report.terminal import say, show_table, show_verdict
from xgbm.results import Estimate, format_value

# Past these, a table shows only the strikes with the largest gaps. The JSON has them all.
_TERMINAL_ROWS = 20
_PAGE_ROWS = 200
CHECK_HEADERS = ("Check", "Claim", *TOLERANCES, "")


def record(results: Sequence[Verification], reproduce: str) -> dict[str, Any]:
    verdict = worst(result.verdict for result in results)
    if len(results) == 1:
        reason = results[0].reason
    elif verdict is Verdict.AGREE:
        reason = f"The engines agree on all {len(results)} scenarios."
    else:
        worst_ones = [result for result in results if result.verdict is verdict]
        reason = f"In {len(worst_ones)} of {len(results)} scenarios: {listed(r.scenario.name for r in worst_ones)}."
    body = {"verdict": verdict, "reason": reason, "seed": results[0].seed, "scenarios": list(map(_entry, results))}
    return make_record("verify", reproduce, body)


def show(results: Sequence[Verification], summary: dict[str, Any]) -> None:
    for result in results:
        scenario, volatility = result.scenario, _best_volatility(result)
        say(f"{scenario.name}: {scenario.description}".removesuffix(": "), "bold")
        for smile in scenario.smiles:
            say()
            say(_heading(result, smile, _TERMINAL_ROWS))
            show_table(_headers(result), _table(result, smile, volatility, _TERMINAL_ROWS))
        if result.checks:
            say()
            say("Structural checks, residual / tolerance")
            show_table(CHECK_HEADERS[1:], [_check_row(check)[1:] for check in result.checks], left=1)
        say()
        for remark in _remarks(result):
            say(remark, "dim")
        if len(results) > 1:
            show_verdict(result.verdict, f"{scenario.name}: {result.reason}")
            say()
    show_verdict(summary["verdict"], summary["reason"])


def write(results: Sequence[Verification], summary: dict[str, Any], folder: Path) -> None:
    write_report(folder, "verify.html", summary, sections=list(map(_section, results)), check_headers=CHECK_HEADERS)


def _entry(result: Verification) -> dict[str, Any]:
    scenario, comparison = result.scenario, result.comparison
    flat = rows(scenario.market, scenario.option)
    engines = {
        name: vars(result.estimates[name])
        | {"implied_vol": volatility.value, "implied_vol_error": volatility.error, "seconds": result.seconds[name]}
        for name, volatility in _volatilities(result).items()
    }
    return {
        "name": scenario.name,
        "description": scenario.description,
        "verdict": result.verdict,
        "reason": result.reason,
        "odd": result.odd,
        "findings": result.findings,
        "model": scenario.model,
        "option": scenario.kind,
        "spot": scenario.market.spot,
        **{name: getattr(flat, name) for name in ("strike", "maturity", "rate", "dividend")},
        "engines": engines,
        "widening": comparison.widening,
        "resolution": resolutions(scenario),
        "pairs": comparison.pairs,
        "verdicts": comparison.verdicts,
        "checks": [vars(check) | {"verdict": check.verdict} for check in result.checks],
        "skipped": result.skipped,
    }


def _section(result: Verification) -> dict[str, Any]:
    from xgbm.report.verify_figure import smiles_and_gaps

    volatility = _best_volatility(result)
    return {
        "result": result,
        "figure": smiles_and_gaps(result, _volatilities(result)),
        "headers": _headers(result),
        "tables": [
            (_heading(result, smile, _PAGE_ROWS), _table(result, smile, volatility, _PAGE_ROWS))
            for smile in result.scenario.smiles
        ],
        "checks": list(map(_check_row, result.checks)),
        "resolutions": resolutions(result.scenario),
        "toml": scenario_to_toml(result.scenario),
    }


def _volatilities(result: Verification) -> dict[str, Estimate]:
    """Each engine's Black volatilities, flat. They are undefined where its bar reaches a no-arbitrage bound."""
    scenario, volatilities = result.scenario, {}
    shape = rows(scenario.market, scenario.option).shape
    for name, prices in result.estimates.items():
        shaped = Estimate(prices.value.reshape(shape), prices.error.reshape(shape), prices.converged)
        implied = black.implied_vol(scenario.market, scenario.option, shaped)
        volatilities[name] = Estimate(np.ravel(implied.value), np.ravel(implied.error), implied.converged)
    return volatilities


def _best_volatility(result: Verification) -> Estimate:
    """That of the most precise engine that does not stand apart."""
    trusted = [each for name, each in _volatilities(result).items() if name not in result.odd]
    errors = np.array([each.error for each in trusted])
    values = np.choose(errors.argmin(axis=0), [each.value for each in trusted])
    return Estimate(values, errors.min(axis=0), True)


def _heading(result: Verification, smile: Smile, most: int) -> str:
    market, option, index = smile
    terms = f"T = {option.maturity:.6g}, rate {market.rate:.6g}, dividend {market.dividend:.6g}"
    shown = f" (the {most} largest gaps of {index.size:,})" if index.size > most else ""
    return f"{result.scenario.kind.capitalize()}s at {terms}{shown}"


def _headers(result: Verification) -> list[str]:
    return ["Strike", *(cell for name in result.estimates for cell in (name, "±")), "Impl. vol", "Gap", ""]


def _table(result: Verification, smile: Smile, volatility: Estimate, most: int) -> list[list[str]]:
    comparison, table = result.comparison, []
    for position in np.sort(np.argsort(-comparison.ratio[smile.index], kind="stable")[:most]):
        row = smile.index[position]
        cells = [f"{smile.option.strike[position]:.8g}"]
        for prices in result.estimates.values():
            cells += [format_value(prices.value[row], prices.error[row]), number(prices.error[row], ".2g")]
        cells.append(format_value(volatility.value[row], max(volatility.error[row], 1e-6)))
        table.append([*cells, number(comparison.ratio[row], ".2f"), str(comparison.verdicts[row])])
    return table


def _check_row(check: Check) -> list[str]:
    readings = {reading.engine: _reading(reading) for reading in check.readings}
    return [check.name, check.claim, *(readings.get(name, "–") for name in TOLERANCES), check.verdict]


def _reading(reading: Reading) -> str:
    return f"{number(reading.residual, '.1e')} / {number(reading.tolerance, '.1e')}"


def _remarks(result: Verification) -> list[str]:
    """What a reader of the terminal must not miss. The page has every note."""
    remarks = [f"Not checked, {name}: {reason}." for name, reason in result.skipped.items()]
    if not result.checks:
        remarks = [f"No structural checks: {next(iter(result.skipped.values()))}."]
    for name, prices in result.estimates.items():
        if not prices.converged:
            remarks.append(f"{name} did not reach its tolerance, and its bars are wider for it.")
    if not result.scenario.model.is_martingale:
        remarks.append("ρξ > θ, so the forward is not a martingale and calls fall short of put–call parity.")
    return [*remarks, *result.findings[1:]]
