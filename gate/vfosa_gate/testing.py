"""The gate as pytest tests."""

from collections.abc import Callable
from functools import cache
from typing import Any

from vfosa.support.validation import printable
from vfosa_gate.candidates.subjects import Subject
from vfosa_gate.cases.registry import Selection
from vfosa_gate.results import Result
from vfosa_gate.runner import run


def pytest_checks(candidate: Subject, **options: Any) -> Callable[[str], None]:
    """A test function with one case for each check, and a last one for the run as a whole.

    Args:
        candidate: As in `run`.
        **options: As in `run`.

    Returns:
        The function. Assign it to a name that starts with ``test_``.

    Examples:
        >>> test_my_solver = pytest_checks(["./my_solver"], estimator="sarah", strict=True)
    """
    import pytest

    choice = {key: options.get(key) for key in ("method", "estimator", "only", "part", "suite")}
    ids = [trial.id for trial in Selection.read(**choice).trials]
    reported: dict[str, str] = {}
    """The test that reports each cause. It fails again if it is rerun."""

    @cache
    def result() -> Result:
        return run(candidate, **options)

    def test(check: str) -> None:
        if check == "overall":
            if not result().passed and not reported:
                pytest.fail(result().reason, pytrace=False)
            if not result().passed:
                pytest.skip(result().reason)
            return
        verdicts = {verdict.id: verdict for verdict in result().checks}
        if check not in verdicts:
            pytest.skip("These replies answer suite 1, which does not have this check.")
        verdict = verdicts[check]
        if verdict.status == "expected_failure":
            pytest.xfail(printable(verdict.message))
        # A blocked check stands in for its cause if that was not selected.
        cause = verdicts[verdict.details.get("cause", check)]
        if verdict.status == "skipped" or reported.get(cause.id, check) != check:
            pytest.skip(printable(verdict.message))
        if verdict.failed:
            reported[cause.id] = check
            lines = [f"{cause.id} {cause.status}: {cause.message}", f"Repeat: {cause.repeat}", result().stderr]
            pytest.fail(printable("\n".join(lines).strip()), pytrace=False)

    parametrised: Callable[[str], None] = pytest.mark.parametrize("check", [*ids, "overall"])(test)
    return parametrised
