"""A progress bar on standard error that appears only once work turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from vfosa.support.interrupts import in_notebook, on_screen, until_interrupted

_PATIENCE = 1.0
_REFRESH = 0.1
partway: ContextVar[Callable[[float], None]] = ContextVar("partway", default=lambda fraction: None)
"""A long task calls this with the fraction of itself that is done."""


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Callable[[float, str], None]]:
    """Yield ``update(fraction done, text)``. With ``show=None`` there is a bar on terminals and in notebooks."""
    wanted = (in_notebook() or (sys.stderr is not None and sys.stderr.isatty())) if show is None else show
    due = time.monotonic() + (0 if show else _PATIENCE)
    bar: Any = None

    def update(fraction: float, text: str) -> None:
        nonlocal bar, due
        if not wanted or time.monotonic() < due:
            return
        due = time.monotonic() + _REFRESH
        if bar is None:
            from rich.console import Console  # here, since `import vfosa` loads only NumPy and SciPy
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=not show, redirect_stdout=False))
            bar.add_task(text, total=1)
        bar.update(bar.task_ids[0], completed=fraction, description=text)

    with ExitStack() as stack:
        yield update


@contextmanager
def long_call() -> Iterator[tuple[Callable[[float, str], None], list[KeyboardInterrupt]]]:
    """For a call with no ``progress`` of its own: a bar in notebooks only, and `until_interrupted`."""
    with progress_bar(None if on_screen() else False) as update, until_interrupted() as caught:
        yield update, caught
