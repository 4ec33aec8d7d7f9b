"""`vfosa rates`."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number, word

EXAMPLE = "Example: vfosa rates --problem spread --estimator sarah --estimator saga --steps 4000 --out rates"
_ORDER = ("n", "dim", "L", "rho", "sigma", "condition")


def rates(
    problem: options.Problem = None,
    method: Annotated[
        list[str] | None, word("--method", "fbs, bfs or a competitor such as og; repeat it to compare.")
    ] = None,
    estimator: Annotated[list[str] | None, word("--estimator", f"{options.ESTIMATORS}; repeat it to compare.")] = None,
    schedule: options.Schedule = None,
    traces: Annotated[
        list[Path] | None,
        typer.Option(help="Judge the residuals that another program logged; may be repeated.", metavar="FILE"),
    ] = None,
    expect: Annotated[
        str | None, typer.Option(help="The slope that traces must reach; -2 if left out.", metavar="SLOPE")
    ] = None,
    x0: Annotated[str | None, word("--x0", "The start, as FILE.py:NAME; 0 for your own problem if left out.")] = None,
    solution: Annotated[str | None, word("--solution", "A solution, as FILE.py:NAME; else one is computed.")] = None,
    distance: options.Distance = None,
    n: options.N = None,
    dim: options.Dim = None,
    L: options.L = None,
    rho: options.Rho = None,
    sigma: options.Sigma = None,
    condition: options.Condition = None,
    replicates: Annotated[
        str | None, number("--replicates", "Independent runs; 256, or fewer if F is costly.", "INTEGER")
    ] = None,
    steps: Annotated[
        str | None, number("--steps", "The length of each run; 2000, or 1000 if F is costly.", "INTEGER")
    ] = None,
    seed: options.Seed = "0",
    L_hat: options.LHat = None,
    lam: options.Lam = None,
    mu: options.Mu = None,
    r: options.R = None,
    nu: options.Nu = None,
    beta: options.Beta = None,
    batch: options.Batch = None,
    prob: options.Prob = None,
    tau: options.Tau = None,
    theta: options.Theta = None,
    batch_hat: options.BatchHat = None,
    mega: options.Mega = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Check convergence rates: of runs on your own or a generated problem, or of another program's logs."""
    flags = {
        key: value
        for key, value in locals().items()
        if value is not None and key not in ("jobs", "scheduler", "out", "json")
    }

    from vfosa_reports.report.document import open_folder
    from vfosa_reports.report.results import report_of

    workers, folder = options.workers(jobs, scheduler), open_folder(out)
    results = _logged(flags) if traces else _simulated(flags, workers)
    title = f"Rates of {', '.join(path.name for path in traces)}" if traces else f"Rates on {problem or 'affine'}"
    options.finish(report_of(results, title, options.command_line("rates", **flags)), folder, json, jobs)


def _logged(flags: dict[str, Any]) -> list[Any]:
    from dataclasses import replace

    from vfosa import InputError
    from vfosa.data.traces import read_traces
    from vfosa_theory import check_traces

    for key in sorted(flags.keys() - {"traces", "expect", "seed"}):
        raise InputError(f"--{key.replace('_', '-')} cannot be given with --traces, which runs nothing")
    results = []
    for path in flags["traces"]:
        logged = read_traces(path)
        try:
            found = check_traces(
                logged.runs, steps=logged.steps, calls=logged.calls, expect=flags.get("expect", -2), label=path.stem
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        results.append(replace(found, notes=[f"{path.name} was read as {logged.read_as}.", *found.notes]))
    return results


def _simulated(flags: dict[str, Any], workers: Any) -> list[Any]:
    from vfosa import InputError, baselines
    from vfosa.estimators.catalogue import USUAL, family_of
    from vfosa.methods import METHODS
    from vfosa.schedules.base import METHOD_KEYS
    from vfosa.support.validation import one_of
    from vfosa_reports.cli import references
    from vfosa_theory import check_rates

    if "expect" in flags:
        raise InputError("--expect goes with --traces")
    made = references.problem(
        flags.get("problem", "affine"), seed=flags["seed"], **{key: flags.get(key) for key in _ORDER}
    )
    shared: dict[str, Any] = {key: references.load(flags[key]) for key in ("x0", "solution") if key in flags}
    shared |= {key: flags[key] for key in ("distance", "replicates", "steps", "seed") if key in flags}
    shared |= {"jobs": workers.jobs, "scheduler": workers.scheduler}
    methods = [
        one_of("method", name, [*METHODS, *baselines.NAMES])
        for name in dict.fromkeys(flags.get("method", [*METHODS][:1]))
    ]
    estimators = [references.estimator(text) for text in dict.fromkeys(flags.get("estimator", [None]))]
    overrides = options.overrides({key: value for key, value in flags.items() if key != "distance"})

    # In a comparison, a size goes to the estimators that have it.
    takes = [
        {*METHOD_KEYS, *family_of(e or USUAL.name).keys()} if not hasattr(e, "draw") else {*METHOD_KEYS}
        for e in estimators
    ]
    unused = overrides.keys() - set().union(*takes)
    runs = [
        {"method": method, "estimator": estimator, "schedule": flags.get("schedule")}
        | {key: value for key, value in overrides.items() if key in own | unused}
        for method, (estimator, own) in product(
            [m for m in methods if m in METHODS], zip(estimators, takes, strict=True)
        )
    ]
    alone = {} if runs else overrides | {"estimator": estimators[0], "schedule": flags.get("schedule")}
    runs += [{"method": method} | alone for method in methods if method not in METHODS]
    return [check_rates(made, **shared, **run) for run in runs]
