"""`vfosa region`."""

from typing import Annotated, Any

import typer

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa region batch beta=0.01:0.5 --estimator sarah --n 1000 --L 1 --prob 1/10 --r 20 --out region"
_AXIS = "A setting of check, such as beta or L-hat; NAME=LOW:HIGH gives its range."


def region(
    x: Annotated[str, typer.Argument(help=_AXIS, metavar="X")],
    y: Annotated[str, typer.Argument(help="Another.", metavar="Y")],
    points: Annotated[str, options.number("--points", "How many values each axis has.", "INTEGER")] = "25",
    estimator: options.Estimator = None,
    schedule: options.Schedule = None,
    n: options.N = None,
    L: options.L = None,
    rho: options.Rho = None,
    sigma: options.Sigma = None,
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
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Map where in two settings Theorem 12 holds, and which condition binds."""
    flags: dict[str, Any] = {key: value for key, value in locals().items() if key not in ("x", "y", "out", "json")}

    import vfosa_theory
    from vfosa.support.blame import users_code
    from vfosa_reports.cli import references
    from vfosa_reports.report.document import open_folder
    from vfosa_reports.report.results import report_of

    folder, axes = open_folder(out), (tuple(text.replace("=", ":", 1).split(":")) for text in (x, y))
    with users_code():
        found = vfosa_theory.region(*axes, **flags | {"estimator": references.estimator(estimator)})
    command = options.command_line(f"region {x} {y}", **flags)
    options.finish(report_of([found], "Where Theorem 12 holds", command), folder, json)
