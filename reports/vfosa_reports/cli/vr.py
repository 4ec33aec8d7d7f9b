"""`vfosa vr`."""

import typer

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa vr --estimator saga-as-printed"


def vr(
    estimator: options.Estimator = None,
    instance: options.Instance = None,
    seed: options.Seed = "0",
    jobs: options.Jobs = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Test the variance-reduction property (Definition 4). With no estimator named, test all, and the controls."""
    from vfosa.support.validation import whole
    from vfosa_reports.report.document import Report, open_folder
    from vfosa_theory.empirical.vr import cases
    from vfosa_theory.suite import FALSE_ALARM

    number, workers = whole("seed", seed, 0), options.workers(jobs)
    parts = cases.cases(estimator, instance, number, FALSE_ALARM) | (
        cases.controls(number) if estimator is None else {}
    )
    folder, command = (
        open_folder(out),
        options.command_line("vr", estimator=estimator, instance=instance, seed=number),
    )
    report = Report("The VR property", command, list(workers.run(list(parts.values()), "cases")))
    if folder is not None:
        report.write(folder, workers)
    report.show(json)
    raise typer.Exit(int(not report.passed))
