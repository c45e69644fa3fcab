"""How a command ends: its report, its output and its exit status."""

import shlex
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NoReturn

import typer

BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE in sysexits.h
_STATUS = {None: 0, "agree": 0, "disagree": 1, "inconclusive": 3}

arguments: ContextVar[list[str]] = ContextVar("arguments")


def command_line() -> str:
    """The running command, as a shell would take it."""
    return shlex.join(["xgbm", *arguments.get()])


def finish(record: Mapping[str, Any], as_json: bool, show: Callable[[], None], out: Path | None = None) -> NoReturn:
    """Print `record` as JSON, or call `show` and name the report in `out`. Exit with the status of its verdict."""
    if as_json:
        from xgbm.report.record import to_json

        print(to_json(record))
    else:
        from xgbm.report.terminal import say

        show()
        if out is not None:
            say(f"Report: {out / 'report.html'}")
    raise typer.Exit(_STATUS[record.get("verdict")])
