"""What surrounds a command's long work: the thread limit, progress, and a word on why a first run is slow."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, Protocol

from xgbm.report.text import one_line

_COMPILING = "Compiling the numerical kernels. This can take a minute; they are cached for later runs."
# In a log, a step that only counts up is repeated no more often than this.
_LOG_SECONDS = 5.0


class Progress(Protocol):
    def __call__(self, step: str, done: int = 0, total: int | None = None, /) -> None:
        """Say what is being done now, and how many of how many steps lie behind."""


@contextmanager
def working(threads: int | None = None) -> Iterator[Progress]:
    """Yield a progress callback. All that is printed inside the block goes to standard error."""
    from xgbm._threads import limit_threads

    display = _bar if sys.stderr.isatty() else _log
    with limit_threads(threads), redirect_stdout(sys.stderr), display() as progress, _compile_notice():
        yield progress


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    console = Console(file=sys.stderr, markup=False, highlight=False, emoji=False)
    with rich.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None, visible=False)

        def progress(step: str, done: int = 0, total: int | None = None, /) -> None:
            bar.update(task, description=one_line(step), completed=done, total=total, visible=True)

        yield progress


@contextmanager
def _log() -> Iterator[Progress]:
    last_step, last_time = "", 0.0

    def progress(step: str, done: int = 0, total: int | None = None, /) -> None:
        nonlocal last_step, last_time
        if step != last_step or done == total or time.monotonic() - last_time > _LOG_SECONDS:
            last_step, last_time = step, time.monotonic()
            print(f"[{done}/{total}] " * bool(total) + one_line(step), file=sys.stderr, flush=True)

    yield progress


def _compile_notice() -> Any:
    """numba sends its compile event only when its cache has no answer."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, happening: Any) -> None:
            if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("xgbm."):
                self.said = True
                print(_COMPILING, file=sys.stderr, flush=True)

        def on_end(self, happening: Any) -> None:
            """Required by numba; there is nothing to add."""

    return event.install_listener("numba:compile", Notice())
