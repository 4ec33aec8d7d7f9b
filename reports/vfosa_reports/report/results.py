"""From the results of checks and runs to curves and reports."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from vfosa import InputError, Solution
from vfosa.estimators.catalogue import label as estimator_label
from vfosa.support.validation import one_of
from vfosa_reports.report.document import Report
from vfosa_reports.report.output import describe_schedule
from vfosa_theory.conditions.regions import Region
from vfosa_theory.empirical.audit import Audit
from vfosa_theory.empirical.rates.result import Rates, Trace
from vfosa_theory.empirical.vr.fitting import Fitted
from vfosa_theory.proofs.ledger import Entry, as_check
from vfosa_theory.results import Check, Curve, Plot, Result

AGAINST = {"steps": "iteration k", "calls": "oracle calls"}


def _is_run(result: Any) -> bool:
    return isinstance(result, Rates) or hasattr(getattr(result, "history", None), "residuals")


def _whole(result: Any) -> Any:
    """What `prove` returns is a list, but one result."""
    proofs = isinstance(result, list) and result and all(isinstance(entry, Entry) for entry in result)
    return as_check(result) if proofs else result


def labelled(results: Any) -> dict[str, Any]:
    """One result, several, or a mapping from labels to results. Labels that repeat are numbered."""
    results = _whole(results)
    if isinstance(results, Mapping):
        pairs = [(str(label), _whole(result)) for label, result in results.items()]
    else:
        several = not (isinstance(results, Result | str) or _is_run(results)) and hasattr(results, "__iter__")
        pairs = [(_label(result), result) for result in map(_whole, results if several else [results])]
    if not pairs:
        raise InputError("there are no results")
    seen: Counter[str] = Counter()
    found = {}
    for label, result in pairs:
        if not (isinstance(result, Result) or _is_run(result)):
            raise InputError(f"a result of vfosa or vfosa_theory is needed, not {type(result).__name__}")
        seen[label] += 1
        found[label if seen[label] == 1 else f"{label} ({seen[label]})"] = result
    return found


def _label(result: Any) -> str:
    if isinstance(result, Solution):
        return estimator_label(result.schedule.estimator)
    return str(getattr(result, "label", None) or type(result).__name__.lower())


def curves_of(results: dict[str, Any], against: str) -> list[Curve]:
    """The residuals of all runs in one plot, each with its band and its bound; or one region."""
    by_calls, found = one_of("against", against, AGAINST) == "calls", []
    plot = Plot(f"compared.{against}", "Mean squared residual", AGAINST[against], "mean squared residual")
    for label, result in results.items():
        if isinstance(result, Region) and len(results) == 1:
            return list(result.checks[0].curves)
        if not _is_run(result):
            raise InputError(f"{label} has no residuals to plot; plot takes rates, traces and runs, or one region")
        if isinstance(result, Rates):
            trace = result.trace
        else:
            history = result.history
            trace = Trace(history.iterations, np.square(history.residuals), None, None, history.oracle_calls)
        if by_calls and trace.calls is None:
            raise InputError(f"{label} has no oracle calls; give calls to check_traces, or plot against steps")
        found.append(trace.curve(plot, label, by_calls))
        if trace.bound is not None and result.guaranteed:
            found.append(trace.curve(plot, label, by_calls, "bound"))
    return found


def _keys(result: Any) -> dict[str, Any]:
    """What a result adds to the JSON document."""
    if isinstance(result, Rates):
        keys = ("label", "status", "slope", "slope_interval", "max_bound_ratio", "floor", "guaranteed")
        return {key: getattr(result, key) for key in keys}
    if isinstance(result, Audit):
        return asdict(result)
    if isinstance(result, Region):
        return {"holds": result.holds, **result.checks[0].figures}
    return {"Theta": result.Theta} if isinstance(result, Fitted) else {}


def _checks(label: str, result: Any) -> list[Check]:
    if isinstance(result, Result):
        return result.checks
    broke = result.status in ("diverged", "non_finite")
    return [
        Check(
            f"runs.{label}",
            "failed" if broke else "passed",
            "one run",
            f"It ended as {result.status}: {result.reason}.",
        )
    ]


def report_of(results: Any, title: str, command: str) -> Report:
    named, checks, notes = labelled(results), [], []
    seen: Counter[str] = Counter()
    for label, result in named.items():
        own_label = isinstance(results, Mapping) or (len(named) > 1 and _is_run(result))
        for check in _checks(label, result):
            seen[check.id] += 1
            again = f".{seen[check.id]}" * (seen[check.id] > 1)
            curves = tuple(replace(c, plot=replace(c.plot, id=c.plot.id + again)) for c in check.curves)
            figures = check.figures | {"label": label} if own_label else check.figures
            message = f"{label}: " * own_label + check.message
            checks.append(replace(check, id=check.id + again, message=message, figures=figures, curves=curves))
        if isinstance(result, Rates):
            said = [f"Schedule: {describe_schedule(result.schedule)}."] if result.schedule else []
            notes += [f"{label}: " * (len(named) > 1) + note for note in (*said, *result.notes)]
    runs = {label: result for label, result in named.items() if _is_run(result)}
    compared = []
    if len(runs) > 1 or not all(isinstance(result, Rates) for result in runs.values()):
        counted = {
            label: run for label, run in runs.items() if not isinstance(run, Rates) or run.trace.calls is not None
        }
        compared = curves_of(runs, "steps") + curves_of(counted, "calls")
    rows = [keys for result in named.values() if (keys := _keys(result))]
    extra = {key: value for key, value in rows[0].items() if key != "status"} | {"results": rows} if rows else {}
    return Report(title, command, checks, notes, extra, overview=compared)
