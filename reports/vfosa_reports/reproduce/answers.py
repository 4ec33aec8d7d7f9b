"""The first screen of an experiment's report."""

from collections.abc import Sequence

from vfosa.methods import METHODS
from vfosa_reports.report.answers import Answer, under
from vfosa_reports.reproduce.statements import TIE
from vfosa_theory.results import Check, Curve, Plot, verdict, worst

_COUNTS = {"calls": "oracle calls", "steps": "steps"}


def tally(checks: Sequence[Check]) -> str:
    calls, steps = ([c.passed for c in under("claim", checks) if c.figures["count"] == count] for count in _COUNTS)
    return f"Of {len(calls)} statements, {sum(calls)} hold by oracle calls and {sum(steps)} by steps."


def _statements(checks: Sequence[Check]) -> Answer:
    claims = under("claim", checks)
    plot = Plot("answer.claims", "The paper's statements", f"margin: above {TIE}, the statement holds", "", True, False)
    curves = [
        Curve(
            plot,
            c.id.removeprefix("claim.").rpartition(".")[0],
            [c.figures["margin"]],
            [f"by {_COUNTS[c.figures['count']]}"],
            kind="dot",
        )
        for c in claims
    ]
    failed, undecided = (sum(c.status == status for c in claims) for status in ("failed", "inconclusive"))
    sentence = f"{tally(checks)[:-1]}; of the other verdicts, {failed} are against and {undecided} inconclusive."
    return Answer("claim", "Do the paper's statements hold?", worst(c.status for c in claims), sentence, curves)


def _best(runs: Sequence[Check], question: str, count: str) -> Answer:
    """The figure is that of the first setting."""
    winners = [min(run.figures.keys() - {"least_objective"}, key=lambda m: (run.figures[m][count], m)) for run in runs]
    best = max(sorted(set(winners)), key=winners.count)
    curves = [curve for curve in runs[0].curves if curve.plot.id.endswith(f".{count}")]
    share = f" in {winners.count(best)} of {len(runs)} settings" * (len(runs) > 1)
    end = runs[0].figures[best][count]
    method, _, estimator = best.partition("-")
    name = f"{METHODS[method].title} with {estimator}" if method in METHODS else best
    sentence = (
        f"{name} ends with the least residual{share}; in the figure's last tenth it is about {end:.1e} of the first."
    )
    return Answer("runs", question, verdict(False, all(run.passed for run in runs)), sentence, curves)


def answers(checks: Sequence[Check]) -> list[Answer]:
    long = [run for run in under("runs", checks) if run.id.endswith(".long")]
    usual = [run for run in under("runs", checks) if run not in long]
    found = [_statements(checks), _best(usual, "Which method does best for its oracle calls?", "calls")]
    found += [
        _best(long, "And in ten times as long a run?", "calls") if long else _best(usual, "And for its steps?", "steps")
    ]
    for check in under("reformulation", checks)[:1]:
        sentence = check.message.partition(". ")[0] + "."
        found.append(
            Answer("reformulation", "Can the game be solved with a guarantee?", check.status, sentence, check.curves)
        )
    return found
