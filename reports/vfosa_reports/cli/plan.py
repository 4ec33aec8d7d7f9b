"""`vfosa plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vfosa_reports.cli import options

EXAMPLE = "Example: vfosa plan --estimator sarah --n 1000000 --L 1 --eps 1e-3 --distance 1 --out plan.json"
_OTHERS = {
    "corollary_1.01L": "the corollary at L̂ = 1.01L",
    "corollary_2L": "the corollary at L̂ = 2L",
    "certified": "the default certified schedule",
}


def plan(
    L: options.L,
    eps: options.Eps,
    distance: options.Distance,
    estimator: Annotated[
        str | None,
        options.word("--estimator", "exact, svrg, saga, sarah, hsgd or FILE.py:NAME; by default the cheapest."),
    ] = None,
    method: options.Method = "fbs",
    n: options.N = None,
    sigma: options.Sigma = None,
    rho: options.Rho = "0",
    residual: options.Residual = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the plan here, as TOML if it ends in .toml.", metavar="FILE")
    ] = None,
    json: options.Json = False,
) -> None:
    """Find cheap parameters with which Theorem 12 guarantees an accuracy."""
    arguments: dict[str, Any] = {key: value for key, value in locals().items() if key not in ("out", "json")}

    from vfosa import InputError
    from vfosa.schedules.plans import schedule_settings
    from vfosa.support.blame import users_code
    from vfosa_reports.cli import references
    from vfosa_reports.report import output
    from vfosa_theory import plan as make_plan

    if out is not None:
        output.require_own(out, "")
    if out is not None and out.is_file():
        with out.open("rb") as existing:
            if (head := existing.read(100)) and b"vfosa-plan" not in head:
                raise InputError(f"{out} exists and is not a plan, so it is left alone")
    with users_code():
        made = make_plan(**arguments | {"estimator": references.estimator(estimator)})
    with output.saving(out, lambda: made.text(toml=str(out).lower().endswith(".toml"))):
        if json:
            found = {"iterations": made.iterations, "oracle_calls": made.oracle_calls, "savings": made.savings}
            output.print_json(found | {"parameters": schedule_settings(made.schedule)})
            return
        print(output.describe_schedule(made.schedule))
        print(made.checks[0].message)
        for key, ratio in made.savings.items():
            print(f"{_OTHERS[key].capitalize()[:1]}{_OTHERS[key][1:]} needs {ratio:.3g} times as many.")
    print(f"Next: run it with vfosa solve FILE --plan {out}." if out else "Next: add --out plan.json to keep it.")
