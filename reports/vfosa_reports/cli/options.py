"""Flags that several commands share. Numbers arrive as text, so that they can be read exactly."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer


def number(flag: str, help: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(flag, help=help, metavar=metavar)


def word(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, metavar="NAME")


Json = Annotated[bool, typer.Option("--json", help="Write one JSON document to standard output.")]
Seed = Annotated[str, number("--seed", "Seed of all random draws.", "INTEGER")]
Method = Annotated[str | None, word("--method", "fbs (VFOSA+) or bfs (VFOSA−).")]
ESTIMATORS = "exact, svrg, saga, sarah, hsgd, saga-independent, saga-as-printed, or your own as FILE.py:NAME"
Estimator = Annotated[str | None, word("--estimator", f"{ESTIMATORS}.")]
Schedule = Annotated[str | None, word("--schedule", "certified (meets the theorem), paper (Section 6) or fast.")]
Label = Annotated[str | None, word("--label", "The label column of a table: its name, or its number from 1.")]
Float32 = Annotated[bool, typer.Option("--float32", help="Store the ambiguous features in half the memory.")]

Out = Annotated[Path | None, typer.Option("--out", help="Write a report to this folder.", metavar="DIR")]
Compact = Annotated[bool, typer.Option("--compact", help="Write only Markdown, JSON and small figures.")]
Jobs = Annotated[str | None, number("--jobs", "Worker processes; by default one per core, up to 8.", "INTEGER")]
Scheduler = Annotated[str | None, typer.Option(help="Use the workers of this Dask scheduler.", metavar="ADDRESS")]
Problem = Annotated[
    str | None,
    typer.Option(
        "--problem",
        "--instance",
        help="Your own as FILE.py:NAME; or affine, spread, nonsmooth, many or edge, "
        "with -expectation appended if wanted.",
        metavar="NAME",
    ),
]
Dim = Annotated[str | None, number("--dim", "An instance's dimension; 16 by default, and 64 for spread.", "INTEGER")]
Condition = Annotated[str | None, number("--condition", "The condition number of an instance's F.")]

N = Annotated[str | None, number("--n", "The number of components of a finite sum.", "INTEGER")]
L = Annotated[str | None, number("--L", "The constant of Assumption 1.2.")]
Rho = Annotated[str | None, number("--rho", "The co-hypomonotonicity modulus of T; 0 if left out.")]
Sigma = Annotated[str | None, number("--sigma", "σ, where σ² bounds the variance of one sample.")]
Eps = Annotated[str | None, number("--eps", "The target: E‖residual‖² ≤ eps².")]
Distance = Annotated[
    str | None, number("--distance", "A bound on ‖x⁰ − x*‖; for bfs, on ‖u⁰ − u*‖ with u* = x* − λFx*.")
]
Residual = Annotated[str | None, number("--residual", "A bound on the first residual, if one is known.")]

LHat = Annotated[str | None, number("--L-hat", "L̂, above L.")]
Lam = Annotated[str | None, number("--lam", "λ, the resolvent step.")]
Mu = Annotated[str | None, number("--mu", "μ.")]
R = Annotated[str | None, number("--r", "r.")]
Nu = Annotated[str | None, number("--nu", "ν; the theorem needs μ/2.")]
Beta = Annotated[str | None, number("--beta", "β.")]
Batch = Annotated[str | None, number("--batch", "The mini-batch size b.", "INTEGER")]
Prob = Annotated[str | None, number("--prob", "The refresh probability p of svrg and sarah.")]
Tau = Annotated[str | None, number("--tau", "A constant weight τ for hsgd.")]
Theta = Annotated[str | None, number("--theta", "θ in Corollary 24's weight τ_k for hsgd.")]
BatchHat = Annotated[str | None, number("--batch-hat", "An independent second batch for hsgd.", "INTEGER")]
Mega = Annotated[str | None, number("--mega", "The mega-batch size, in place of the full mean.", "INTEGER")]
Replace = Annotated[bool | None, typer.Option("--replace/--no-replace", help="Sample with or without replacement.")]


def overrides(arguments: dict[str, Any]) -> dict[str, Any]:
    """The schedule overrides among a command's arguments."""
    from vfosa.schedules import Overrides

    return {key: arguments[key] for key in Overrides.__annotations__ if arguments.get(key) is not None}


def workers(jobs: str | None, scheduler: str | None = None) -> Any:
    import joblib

    from vfosa.support.validation import whole
    from vfosa_theory.empirical.workers import Workers

    return Workers(min(8, joblib.cpu_count()) if jobs is None else whole("jobs", jobs, 1, 256), scheduler, None)


def finish(report: Any, folder: Any, json: bool, jobs: str | None = "1", compact: bool = False) -> NoReturn:
    """Show a report, write it if there is a folder, and exit with its verdict."""
    try:
        if folder is not None:
            report.write(folder, workers(jobs), compact)
    finally:  # a failed write must not lose the verdicts
        report.show(json)
    if folder is not None:
        print(f"The report is {folder.path / ('README.md' if compact else 'index.html')}", file=sys.stderr)
    raise typer.Exit(int(not report.passed))


def command_line(name: str, **flags: Any) -> str:
    """The command that repeats a run, without the flags that cannot change its results."""
    from vfosa.support.text import for_the_shell

    words = ["vfosa", *name.split()]
    for key, value in flags.items():
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each is not False:
                words += [f"--{key.replace('_', '-')}"] + ([] if each is True else [str(each)])
    return for_the_shell(words)


@contextmanager
def on_signal(number: signal.Signals, action: Callable[[], object]) -> Iterator[None]:
    """Run ``action`` at the first such signal. A second one has its usual effect."""

    def handle(*_: object) -> None:
        signal.signal(number, before)
        action()

    if threading.current_thread() is not threading.main_thread():  # only that one may set a handler
        yield
        return
    before = signal.signal(number, handle)
    try:
        yield
    finally:
        signal.signal(number, before)
