"""The gate's result as text, JSON and JUnit XML. Whatever the candidate wrote stays text in each."""

from dataclasses import asdict
from itertools import groupby
from typing import Any
from xml.etree import ElementTree

from vfosa.support.validation import printable
from vfosa_gate import Result
from vfosa_gate.cases.problems import PROTOCOL
from vfosa_gate.cases.registry import FALSE_ALARM

JUNIT_START = '<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="vfosa gate"'


def document(result: Result) -> dict[str, Any]:
    return asdict(result) | {"protocol": PROTOCOL, "false_alarm_level": FALSE_ALARM}


def _precision_note(result: Result) -> list[str]:
    single = sum(check.details.get("precision") == "single" for check in result.checks)
    printed = any(check.details.get("form") == "as-printed" for check in result.checks)
    return [f"{single} checks agree to single precision (float32) only."] * bool(single) + [
        "SAGA is in the paper's printed form, which is biased."
    ] * printed


def text(result: Result) -> str:
    """A line for each method and estimator, then each root cause in full."""
    lines = []
    for name, group in groupby(result.checks, lambda check: check.id.rpartition(".")[0]):
        topics: dict[str, list[str]] = {}
        for check in group:
            topics.setdefault(check.status.replace("_", " "), []).append(check.id.rpartition(".")[2])
        lines.append(f"{name:10} " + "; ".join(f"{status}: {', '.join(ids)}" for status, ids in topics.items()))
    lines += ["", *dict.fromkeys(check.message for check in result.checks if check.status == "skipped")]
    for check in result.checks:
        if check.failed and check.status != "blocked":
            blocked = sum(other.details.get("cause") == check.id for other in result.checks)
            lines += [f"{check.status.replace('_', ' ').upper()} {check.id}", f"  {check.message}"]
            lines += [f"  It blocks {blocked} more."] * bool(blocked) + [f"  Repeat: {check.repeat}", ""]
    if result.stderr and not result.passed:
        # The bar keeps a CI service from reading a line as one of its own commands.
        lines += ["The end of its standard error:", *(f"  | {line}" for line in result.stderr.splitlines()[-20:]), ""]
    lines += [
        *_precision_note(result),
        f"{'PASSED' if result.passed else 'FAILED'} with seed {result.seed}: {result.reason}",
    ]
    return printable("\n".join(lines))


def junit(result: Result) -> str:
    """A blocked check is a skip, so that one cause is one failure. A run that fails always shows one."""
    cases: list[tuple[str, str | None, str, str, str | None]] = []
    for check in result.checks:
        kind = {"passed": None, "wrong": "failure", "inconclusive": "failure"}.get(check.status, "error")
        kind = "skipped" if check.status in ("skipped", "blocked", "expected_failure") else kind
        cases.append((check.id, kind, check.status, check.message, check.repeat))
    if not result.passed and not any(check.failed for check in result.checks):
        cases.append(("gate.overall", "failure", "failed", result.reason, None))
    kinds = [kind for _, kind, *_ in cases]
    counts = {
        "tests": len(cases),
        "failures": kinds.count("failure"),
        "errors": kinds.count("error"),
        "skipped": kinds.count("skipped"),
    }
    attributes = {"name": "vfosa gate"} | {key: str(value) for key, value in counts.items()}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for id, kind, status, message, repeat in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=id.rpartition(".")[0], name=id)
        if kind is not None:
            outcome = ElementTree.SubElement(case, kind, type=status, message=printable(message))
            outcome.text = repeat and printable(f"Repeat: {repeat}")
    ElementTree.SubElement(suite, "system-out").text = "\n".join([*_precision_note(result), result.reason])
    ElementTree.SubElement(suite, "system-err").text = printable(result.stderr)
    ElementTree.indent(root)
    return JUNIT_START.partition("\n")[0] + "\n" + ElementTree.tostring(root, encoding="unicode") + "\n"
