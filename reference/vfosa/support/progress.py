"""A progress bar on standard error that appears only once work turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from vfosa.support.interrupts import in_notebook, on_screen, until_interrupted

Update = Callable[[float, str], None]
_PATIENCE, _REFRESH, _WIDTH = 1.0, 0.1, 79
partway: ContextVar[Callable[[float], None]] = ContextVar("partway", default=lambda fraction: None)
"""A long task calls this with the fraction of itself that is done."""


@contextmanager
def _terminal_bar(stays: bool) -> Iterator[Update]:
    from rich.console import Console  # here, since `import vfosa` loads only NumPy and SciPy
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=not stays, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=text)


@contextmanager
def _notebook_bar(stays: bool) -> Iterator[Update]:
    """One line that is written over. Rich's bar would need ipywidgets."""

    def write(line: str) -> None:
        print(f"\r{line:{_WIDTH}.{_WIDTH}}", end="", file=sys.stderr, flush=True)

    try:
        yield lambda fraction, text: write(f"[{'#' * round(20 * fraction):.<20}] {fraction:4.0%} {text}")
    finally:
        print(file=sys.stderr) if stays else write("")


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Update]:
    """Yield ``update(fraction done, text)``. With ``show=None`` there is a bar on terminals and in notebooks."""
    wanted = (in_notebook() or (sys.stderr is not None and sys.stderr.isatty())) if show is None else show
    due = time.monotonic() + (0 if show else _PATIENCE)
    bar: Update | None = None

    def update(fraction: float, text: str) -> None:
        nonlocal bar, due
        if wanted and time.monotonic() >= due:
            due = time.monotonic() + _REFRESH
            bar = bar or stack.enter_context((_notebook_bar if in_notebook() else _terminal_bar)(bool(show)))
            bar(min(fraction, 1), text)

    with ExitStack() as stack:
        yield update


@contextmanager
def long_call() -> Iterator[tuple[Update, list[KeyboardInterrupt]]]:
    """For a call with no ``progress`` of its own: a bar in notebooks only, and `until_interrupted`."""
    with progress_bar(None if on_screen() else False) as update, until_interrupted() as caught:
        yield update, caught
