"""A report's first screen: each question that its checks bear on, with one sentence and one figure."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa_reports.report.graph import statement_graph
from vfosa_theory.results import Check, Curve, Plot, Status, worst

_MOST_CURVES = 8


@dataclass(frozen=True)
class Answer:
    section: str
    """The prefix of the section with its details."""
    question: str
    status: Status
    sentence: str
    curves: Sequence[Curve]


def under(prefix: str, checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if f"{check.id}.".startswith(f"{prefix}.")]


def _answer(
    section: str, question: str, checks: Sequence[Check], if_passed: Callable[[], str], curves: Sequence[Curve]
) -> Answer:
    """It says yes only if every check behind it has passed, the negative controls too."""
    status = worst(check.status for check in checks)
    if status == "passed":
        return Answer(section, question, status, if_passed(), curves)
    bad = [check for check in checks if check.status == status]
    share = f"{len(bad)} of {len(checks)} checks {'failed' if status == 'failed' else 'gave no verdict'}. " * (
        len(checks) > 1
    )
    word = "Not shown" if status != "failed" or bad[0].id.startswith("control.") else "No"
    return Answer(section, question, status, f"{word}. {share}{bad[0].message}", curves)


def _derivations(checks: Sequence[Check], controls: Sequence[Check]) -> Answer:
    claims = checks[0].figures.get("claims", [])
    counts, grave = Counter(c["status"] for c in claims), [c["statement"] for c in claims if c["grade"] == "matters"]

    def sentence() -> str:
        errors = f"; those in {_listed(grave)} matter" if grave else ""
        return (
            f"Yes{', after repairs' * bool(counts['refuted'])}: {counts['proved']} claims are proved, "
            f"given {counts['cited']} classical results, "
            f"and {counts['refuted']} printed ones are wrong{errors}."
        )

    return _answer("ledger", "Are the derivations right?", [*checks, *controls], sentence, statement_graph(claims))


def _conditions(checks: Sequence[Check], controls: Sequence[Check]) -> Answer:
    mapped = next((check for check in checks if check.curves), checks[0])
    others = len(checks) - 1

    def sentence() -> str:
        causes = [curve.label.removeprefix("fails: ") for curve in mapped.curves if curve.label.startswith("fails: ")]
        limits = f"; the limits are {_listed([f'«{cause}»' for cause in causes])}" if causes else ""
        horizons = [
            check.figures["horizon"] for check in checks if check is not mapped and check.figures.get("horizon")
        ]
        more = f" {others} more {'check passes' if others == 1 else 'checks pass'}" * bool(others)
        more += f", one only for runs of {min(horizons):,} steps" if horizons else ""
        return f"{mapped.message.partition('. ')[0].rstrip('.')}{limits}.{more}{'.' * bool(others)}"

    return _answer("conditions", "Where do the conditions hold?", [*checks, *controls], sentence, mapped.curves)


def _worst_ratios(checks: Sequence[Check], place: int) -> dict[str, tuple[float, Status]]:
    """By the name at this place in the id. An infinite ratio is stored as None."""
    groups = defaultdict(list)
    for check in checks:
        if "first_ratio" in check.figures:
            groups[check.figures.get("label", check.id.split(".")[place])].append(check)
    keys = ("first_ratio", "second_ratio")
    return {
        name: (
            max(np.inf if (ratio := c.figures[key]) is None else ratio for c in group for key in keys),
            worst(check.status for check in group),
        )
        for name, group in groups.items()
    }


def _vr(checks: Sequence[Check], controls: Sequence[Check]) -> Answer:
    own, wrong = _worst_ratios(checks, 1), _worst_ratios(controls, 2)
    plot = Plot("answer.vr", "The VR property", "worst ratio to what Definition 4 allows", "", True, False)
    words = {"passed": "met", "failed": "not met", "inconclusive": "undecided"}
    curves = [Curve(plot, name, [ratio], [words[status]], kind="dot") for name, (ratio, status) in own.items()]
    curves += [Curve(plot, name, [ratio], ["false control"], kind="dot") for name, (ratio, _) in wrong.items()]

    def sentence() -> str:
        if not own:
            return checks[0].message
        caught = f", and all {len(controls)} false controls are refuted" * bool(controls)
        return f"Yes: Definition 4 holds for {_listed(list(own))} at every state tried{caught}."

    return _answer("vr", "Is the VR property met?", [*checks, *controls], sentence, curves)


def _scaled(checks: Sequence[Check]) -> list[Curve]:
    """k² times the residuals. Of too many, those of the fullest figure, and one on the hard instance."""
    found: dict[tuple[str, str], Curve] = {}
    for check in checks:
        for curve in (c for c in check.curves if c.kind == "data" and c.plot.id.startswith("residual.")):
            label = check.figures.get("label")
            found.setdefault(("", label) if label else (curve.plot.id.removeprefix("residual."), curve.label), curve)
    places = Counter(place for place, _ in found)
    main = max(places, key=places.__getitem__, default="")
    if len(found) > _MOST_CURVES:
        keys = [key for key in found if key[0] == main][: _MOST_CURVES - 1]
        found = {key: found[key] for key in keys + [key for key in found if key[0].startswith("spread")][:1]}
    plot, curves = Plot("answer.rates", "The rates", "k", "k² × mean squared residual"), []
    for (place, label), curve in found.items():
        squares = np.square(np.array(curve.x, dtype=float))
        y, low, high = (
            part if part is None else squares * np.array(part, float) for part in (curve.y, curve.low, curve.high)
        )
        name = label if place in (main, label) else f"{label} on {place}"
        curves.append(replace(curve, plot=plot, label=name, y=y, low=low, high=high))
    return curves


def _rates(checks: Sequence[Check], controls: Sequence[Check]) -> Answer:
    def sentence() -> str:
        runs: dict[str, dict[str, Any]] = defaultdict(dict)
        for check in checks:
            runs[check.figures.get("label") or check.id.rpartition(".")[0]] |= check.figures
        slopes = [run["slope"] for run in runs.values() if run.get("slope") is not None]
        ratios = [run["max_bound_ratio"] for run in runs.values() if run.get("covered")]
        floored = [name.rpartition(".")[2] for name, run in runs.items() if "slope" not in run]
        parts = []
        if slopes:
            ends = dict.fromkeys(f"{end:.1f}".replace("-", "−") for end in (min(slopes), max(slopes)))
            parts += [f"the mean squared residual falls with a log-log slope of {' to '.join(ends)}"]
        if ratios:
            where = (
                "it"
                if len(ratios) == len(runs)
                else f"in the {len(ratios)} of {len(runs)} runs that the theorem covers it"
            )
            subject = where if slopes else "the mean squared residual"
            parts += [f"{subject} reaches at most {100 * max(ratios):.3g}% of the bound"]
        elif any("covered" in run for run in runs.values()):
            parts += ["the theorem does not cover the parameters"]
        parts += [f"{_listed(list(dict.fromkeys(floored)))} has a noise floor"] if floored else []
        slow = any(run.get("expect", -2) > -2 for run in runs.values())
        word = (
            "No rate is checked"
            if len(floored) == len(runs)
            else "Only the slower one that was asked for"
            if slow
            else "Yes"
        )
        return f"{word}: {'; '.join(parts)}." if parts else f"{word}. {checks[0].message}"

    return _answer("rates", "Do the rates appear?", [*checks, *controls], sentence, _scaled(checks))


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def theory_answers(checks: Sequence[Check]) -> list[Answer]:
    questions = {"ledger": _derivations, "conditions": _conditions, "vr": _vr, "rates": _rates}
    return [
        answer(own, under(f"control.{prefix}", checks))
        for prefix, answer in questions.items()
        if (own := under(prefix, checks))
    ]
