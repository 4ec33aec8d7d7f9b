"""`vfosa check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vfosa_reports.cli import options
from vfosa_reports.cli.options import number

if TYPE_CHECKING:
    from vfosa_theory.conditions.check import Checked

EXAMPLE = (
    "Example: vfosa check --estimator sarah --n 1000 --L 1 --L-hat 2 --lam 1/2 --r 4 --beta 1/5 --batch 23 --prob 1/2"
)
_VERDICTS = {True: "holds", False: "fails", None: "undecided"}


def check(
    file: Annotated[
        Path | None, typer.Argument(help="A plan, or a TOML file. Flags override it.", metavar="[FILE]")
    ] = None,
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
    growth: Annotated[
        str | None,
        number("--growth", "Let --mega, or --batch-hat, grow as (k + 1) to this power.", "INTEGER"),
    ] = None,
    replace: options.Replace = None,
    alpha: Annotated[str | None, number("--alpha", "α in the constants of svrg and saga.")] = None,
    eps: options.Eps = None,
    distance: options.Distance = None,
    residual: options.Residual = None,
    iterations: Annotated[str | None, number("--iterations", "Evaluate the bound at this K.", "INTEGER")] = None,
    horizon: Annotated[
        str | None, number("--horizon", "How many steps to decide, if there is no closed form; 10000.", "INTEGER")
    ] = None,
    json: options.Json = False,
) -> None:
    """Decide, for all k, whether the theorems cover a choice of parameters."""
    flags = {
        key: value for key, value in locals().items() if value is not None and key not in ("file", "json", "growth")
    }

    from vfosa import InputError
    from vfosa.estimators import Growing
    from vfosa.estimators.catalogue import USUAL, family_of
    from vfosa.schedules import plans
    from vfosa.support.blame import users_code
    from vfosa_reports.cli import references
    from vfosa_reports.report import output
    from vfosa_theory import check as decide

    settings: dict[str, Any] = {} if file is None else plans.read_settings(file)
    if estimator is not None:
        flags["estimator"] = references.estimator(estimator)
        settings = plans.with_estimator(settings, flags["estimator"]) if "sizes" in settings else settings
    settings |= flags
    if "mu" in flags and "nu" not in flags:
        settings.pop("nu", None)
    if growth is not None:
        grown = family_of(settings.get("estimator", USUAL.name)).noise_size or "mega"
        if grown not in settings:
            raise InputError(f"--growth needs --{grown.replace('_', '-')}")
        power: Any = growth
        settings[grown] = Growing(settings[grown], power)
    with users_code():
        checked = decide(**settings)
    if json:
        output.print_json(_document(checked))
    else:
        _print(checked)
    raise typer.Exit(int(not checked.holds))


def _document(checked: "Checked") -> dict[str, Any]:
    from vfosa.schedules.plans import schedule_settings
    from vfosa_reports.report.output import exact_text

    decision = checked.decision

    def listed(conditions: Any) -> list[dict[str, Any]]:
        return [
            {
                **vars(condition),
                "holds": condition.holds is True,
                "decided": condition.holds is not None,
                "mends": [
                    {"text": mend.text, "changes": {key: str(value) for key, value in mend.changes.items()}}
                    for mend in checked.mends.get(condition.id, [])
                ],
            }
            for condition in conditions
        ]

    return {
        "holds": checked.holds,
        "theorems": decision.theorems,
        "horizon": decision.horizon,
        "explanation": checked.explanation,
        "beta_bar": decision.beta_bar,
        "Lambda": decision.Lambda,
        "exact": {"beta_bar": exact_text(decision.beta_bar), "Lambda": exact_text(decision.Lambda)},
        "conditions": listed(decision.conditions),
        "further_conditions": listed(decision.further),
        "bound": checked.bound and vars(checked.bound),
        "parameters": schedule_settings(checked.schedule),
        "notes": checked.schedule.notes,
    }


def _print(checked: "Checked") -> None:
    from vfosa.support.validation import show
    from vfosa_reports.report.output import describe_schedule, print_table

    decision, bound = checked.decision, checked.bound
    print(describe_schedule(checked.schedule), *checked.schedule.notes, sep="\n")
    beta_bar = "undefined" if decision.beta_bar is None else show(decision.beta_bar)
    print(f"β̄ = {beta_bar}, Λ = {show(decision.Lambda)}\n")
    theorems, conditions = ["12"] * len(decision.conditions) + ["13, 14"], (*decision.conditions, decision.further[1])
    rows = [
        (
            theorem,
            c.statement,
            _VERDICTS[c.holds] + ("" if c.first_k is None else f" at k = {c.first_k}"),
            "" if c.margin is None else show(c.margin),
            c.detail,
        )
        for theorem, c in zip(theorems, conditions, strict=True)
    ]
    print_table(("Theorem", "Hypothesis", "Verdict", "Margin", "Values"), rows)
    print()
    for c in conditions:
        if checked.mends.get(c.id):
            print(f"To mend «{c.statement}»: {'; or '.join(mend.text for mend in checked.mends[c.id])}.")
    print(checked.explanation)
    if bound is None:
        print("Next: apply a mend above, or let vfosa plan choose parameters that the theorem covers.")
        return
    words = {True: "applies", False: "does not apply", None: "is undecided"}
    print(
        f"Theorem 13, o(1/k²), {words[decision.theorems[13]]}. Theorem 14, almost sure, {words[decision.theorems[14]]}."
    )
    noise = "" if bound.noise_for_ever == 0 else f" + {show(bound.per_noise)}·(E₀² + B_{{K−1}})"
    terms = f"{show(bound.per_residual)}·‖Gx⁰‖² + {show(bound.per_distance)}·‖x⁰ − x*‖²{noise}"
    print(f"E‖Gx^K‖² ≤ ({terms}) / (K + {show(bound.offset)})²")
    if bound.noise_for_ever:
        print("B_∞ is infinite." if decision.further[1].holds is False else f"E₀² + B_∞ ≤ {show(bound.noise_for_ever)}")
    if bound.value is not None:
        print(f"At K = {bound.iterations:,} the bound is {show(bound.value)}, the square of {show(bound.value**0.5)}.")
    print("Next: test your problem's L and ρ with vfosa audit, and let vfosa plan size a run for an accuracy.")
