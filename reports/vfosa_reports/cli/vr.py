"""`vfosa vr`."""

from typing import Annotated, Any

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa vr --estimator examples/own_estimator.py:honest"


def vr(
    estimator: options.Estimator = None,
    problem: options.Problem = None,
    kappa: Annotated[str | None, options.number("--kappa", "Find the Θ that your estimator needs with this κ.")] = None,
    seed: options.Seed = "0",
    jobs: options.Jobs = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Test the variance-reduction property (Definition 4). With no estimator named, test all, and the controls."""
    from vfosa import InputError, instances
    from vfosa.estimators import Estimator
    from vfosa.support.blame import users_code
    from vfosa.support.validation import whole
    from vfosa_reports.cli import references
    from vfosa_reports.report.document import open_folder
    from vfosa_reports.report.results import report_of
    from vfosa_theory import check_vr, fit_vr
    from vfosa_theory.empirical.vr import cases
    from vfosa_theory.suite import FALSE_ALARM

    number, workers, subject = whole("seed", seed, 0), options.workers(jobs), references.estimator(estimator)
    own, folder = isinstance(subject, Estimator), open_folder(out)
    if kappa is not None and not own:
        raise InputError("--kappa is for your own estimator, given as --estimator FILE.py:NAME")
    named = problem is None or (problem in instances.NAMES and not own)
    made: Any = problem if named else references.problem(str(problem), seed=number)
    results: list[Any]
    with users_code():
        if own:
            results = [
                check_vr(subject, made, seed=number)
                if kappa is None
                else fit_vr(subject, made, kappa=kappa, seed=number)
            ]
        else:
            parts = cases.cases(subject, made, number, FALSE_ALARM) | (
                cases.controls(number) if estimator is None else {}
            )
            results = list(workers.run(list(parts.values()), "cases"))
    command = options.command_line("vr", estimator=estimator, problem=problem, kappa=kappa, seed=number)
    options.finish(report_of(results, "The VR property", command), folder, json, jobs)
