"""`vfosa solve`."""

import dataclasses
import signal
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number, word

EXAMPLE = "Example: vfosa solve a9a --penalty l1 --reg 0.005 --estimator sarah"
ROBUST_EPOCHS = 200


def solve(
    file: Annotated[Path, typer.Argument(help="A LIBSVM, CSV, TSV or .npz file.", metavar="FILE")],
    problem: Annotated[str, word("--problem", "logistic, robust-logistic or least-squares.")] = "logistic",
    penalty: Annotated[str, word("--penalty", "l1, scad, mcp or none.")] = "l1",
    reg: Annotated[str, number("--reg", "The weight of the penalty.")] = "0.005",
    knee: Annotated[str, number("--knee", "The threshold of scad and mcp.")] = "1",
    method: options.Method = None,
    estimator: options.Estimator = None,
    schedule: options.Schedule = None,
    restart: Annotated[bool, typer.Option("--restart", help="Restart adaptively: faster, but not guaranteed.")] = False,
    float32: options.Float32 = False,
    plan: Annotated[Path | None, typer.Option(help="Run a plan file's schedule.", metavar="FILE")] = None,
    epochs: Annotated[str | None, number("--epochs", "The budget, in passes over the data.")] = None,
    iterations: Annotated[str | None, number("--iterations", "The budget, in steps.", "INTEGER")] = None,
    tol: Annotated[str | None, number("--tol", "Stop at this residual; by default it follows the data.")] = None,
    seed: options.Seed = "0",
    label: options.Label = None,
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header", help="Whether a table has a header, if it is all numbers.", show_default=False
        ),
    ] = None,
    width: Annotated[str | None, number("--width", "The number of features in a LIBSVM file.", "INTEGER")] = None,
    scale_rows: Annotated[
        bool | None,
        typer.Option(
            "--scale-rows/--no-scale-rows", help="Scale each row to unit norm, as the paper does.", show_default=False
        ),
    ] = None,
    standardise: Annotated[bool, typer.Option("--standardise", help="Give each column unit variance instead.")] = False,
    drop: Annotated[
        list[str] | None, word("--drop", "A feature to leave out, by name or number; may be repeated.")
    ] = None,
    free_intercept: Annotated[bool, typer.Option("--free-intercept", help="Do not penalise the intercept.")] = False,
    out: Annotated[Path | None, typer.Option(help="Write the coefficients by name, as CSV.", metavar="FILE")] = None,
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
    replace: options.Replace = None,
    json: options.Json = False,
) -> None:
    """Fit a penalised linear model to a data file."""
    settings = options.overrides(locals())

    import vfosa
    from vfosa.data.loading import load_and_describe
    from vfosa.estimators import catalogue
    from vfosa.support.blame import users_code
    from vfosa.support.validation import whole
    from vfosa_reports.cli import model, references
    from vfosa_reports.report import output
    from vfosa_reports.reproduce import classification

    T = classification.penalty(penalty, reg, knee)
    if plan is not None and schedule is not None:
        raise vfosa.InputError("give --plan or --schedule, not both")
    if float32 and problem != "robust-logistic":
        raise vfosa.InputError("--float32 is for --problem robust-logistic, whose tensor of features it halves")
    chosen: str | vfosa.Schedule | None
    subject = references.estimator(estimator)
    if plan is not None and not isinstance(subject, str):
        chosen, subject = vfosa.read_plan(plan, estimator=subject), None
    else:
        chosen = schedule if plan is None else vfosa.read_plan(plan)
    if out is not None:
        output.require_own(out, model.HEADER)
    X, y, read_as, names = load_and_describe(
        file, label, width, unread=partial(model.places, drop or []), header=header, classes=problem != "least-squares"
    )
    scale_rows = not standardise and problem != "least-squares" if scale_rows is None else scale_rows
    features = model.features(X, names, drop or [], standardise, scale_rows)
    count, (n, columns) = len(features.columns), X.shape
    del X  # so that it does not add to the peak
    if free_intercept:
        T = vfosa.resolvents.Product((T, count), (vfosa.resolvents.Zero(), 1))
    fitted, x0 = classification.classification(problem, features.X, y, T, whole("seed", seed, 0), float32)
    if problem == "robust-logistic" and epochs is None and iterations is None:
        epochs = str(ROBUST_EPOCHS)
    settings |= {"method": method, "epochs": epochs, "iterations": iterations, "tol": tol, "seed": seed}
    interrupted: list[bool] = []
    with options.on_signal(signal.SIGINT, lambda: interrupted.append(True)), users_code():
        settings |= {"restart": restart or None, "x0": x0, "callback": lambda progress: interrupted}
        solution = vfosa.solve(fitted, estimator=subject, schedule=chosen, **settings)
    if interrupted and solution.status == "stopped":
        solution = dataclasses.replace(solution, reason=f"it was interrupted after {solution.iterations:,} iterations")

    used = solution.schedule
    notes = used.notes if solution.ran.startswith(("VFOSA+,", "VFOSA−,")) else ()
    if out is not None and solution.x is not None:
        notes += (f"The coefficients in {out} are for rows of unit norm; --no-scale-rows avoids that.",) * scale_rows
    point: Any = solution.x
    with output.saving(None if point is None else out, partial(features.coefficients, point)):
        if json:
            copied = ("objective", "residual", "relative_residual", "iterations", "oracle_calls", "status", "reason")
            output.print_json(
                {
                    "n": n,
                    "features": columns,
                    **{key: getattr(solution, key) for key in (*copied, "guaranteed", "guarantee", "accuracy_assured")},
                    "read_as": read_as,
                    "method": method or "fbs",
                    "ran": solution.ran,
                    "estimator": catalogue.label(used.estimator),
                    "schedule": used.name,
                    "notes": notes,
                    "solution": solution.x,
                }
            )
        else:
            rows = [
                ("data", f"{n:,} rows, {columns:,} features: {read_as}"),
                ("run", solution.ran + f", from the plan in {plan}" * (plan is not None)),
                ("status", f"{solution.status}: {solution.reason}"),
                ("work", f"{solution.iterations:,} iterations, {solution.oracle_calls / n:,.1f} epochs"),
                ("residual", f"{solution.residual:.3g} ({solution.relative_residual:.3g} of the first)"),
            ]
            if solution.x is not None:
                used_features = int((solution.x[: count + 1] != 0).sum())
                rows.append(("objective", f"{solution.objective:.9g}"))
                rows.append(("non-zeros", f"{used_features:,} of {count + 1:,} coefficients; --json lists them"))
            rows.append(("guaranteed", f"{'yes' if solution.guaranteed else 'no'}. {solution.guarantee}"))
            output.print_table(None, [*rows, *(("note", note) for note in notes), ("next", _next(solution, out))])
    raise typer.Exit(130 if interrupted else int(solution.x is None))


def _next(solution: Any, out: Path | None) -> str:
    if solution.converged:
        return f"Read the coefficients in {out}." if out else "Add --out model.csv for the coefficients by name."
    if solution.x is None:
        return "Leave out the parameters that you set, or try --standardise."
    return "Raise --epochs, try --standardise, or leave out the method and its parameters for the fastest way."
