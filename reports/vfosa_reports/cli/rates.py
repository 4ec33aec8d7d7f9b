"""`vfosa rates`."""

from typing import Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number

EXAMPLE = "Example: vfosa rates --instance spread --estimator sarah --replicates 512 --steps 4000 --out rates"


def rates(
    instance: options.Instance = "affine",
    method: options.Method = "fbs",
    estimator: options.Estimator = "sarah",
    schedule: options.Schedule = "certified",
    n: options.N = "64",
    dim: Annotated[str | None, number("--dim", "The dimension; 16 by default, and 64 for spread.", "INTEGER")] = None,
    replicates: Annotated[str, number("--replicates", "Independent runs.", "INTEGER")] = "256",
    steps: Annotated[str, number("--steps", "The length of each run.", "INTEGER")] = "2000",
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
    """Check the convergence rates on a generated instance, by Monte Carlo."""
    settings: dict[str, Any] = {
        key: value
        for key, value in locals().items()
        if value is not None and key not in ("jobs", "scheduler", "out", "json")
    }

    from vfosa_reports.report.document import Report, open_folder
    from vfosa_reports.report.output import describe_schedule
    from vfosa_theory.empirical.rates.harness import check_rates
    from vfosa_theory.empirical.rates.setup import Experiment
    from vfosa_theory.suite import FALSE_ALARM

    experiment, workers = Experiment.named(**settings), options.workers(jobs, scheduler)
    folder = open_folder(out)
    found = check_rates(experiment, FALSE_ALARM, workers)
    extra = {
        "slope": found.fit and found.fit.slope,
        "slope_interval": found.fit and found.fit.interval,
        "max_bound_ratio": found.checks[0].figures["max_bound_ratio"],
        "guaranteed": experiment.decision.holds,
    }
    notes = [f"Schedule: {describe_schedule(experiment.schedule)}.", *found.notes]
    report = Report(f"Rates on {instance}", options.command_line("rates", **settings), found.checks, notes, extra)
    if folder is not None:
        report.write(folder, workers)
    report.show(json)
    raise typer.Exit(int(not report.passed))
