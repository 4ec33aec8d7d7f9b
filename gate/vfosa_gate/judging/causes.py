"""From verdicts to a result: each root cause is reported once, and expected failures are excused."""

from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase

from vfosa_gate.cases.accounts import METHODS
from vfosa_gate.cases.registry import Trial
from vfosa_gate.results import Verdict


class Causes:
    """The failures reported so far. A later one that may have the same cause is marked as blocked by it."""

    def __init__(self, excuses: dict[str, str]) -> None:
        self._excuses = excuses
        self._excused: list[Trial] = []
        """A file that was written for suite 1 also excuses the later checks that need what these fail at."""
        self._failures: list[tuple[Trial, Verdict, str]] = []
        """Each with the id of the check that reports its cause."""

    def narrower(self, trial: Trial) -> str | None:
        """A failed check that has only parts which this one has too."""
        return next((cause for failed, _, cause in self._failures if failed.parts <= trial.parts), None)

    def _alike(self, trial: Trial, verdict: Verdict) -> str | None:
        """A failed check with the same named mistake, or the same parts in the other method."""
        mistake = verdict.details.get("mistake")
        for failed, first, cause in self._failures:
            # Where no mistake is named, a topic that fails with one estimator is taken to fail alike with the next.
            same = first.details.get("mistake") == mistake and (mistake or failed.topic == trial.topic != "zero")
            if first.status == verdict.status and (same or failed.parts.difference(METHODS) <= trial.parts):
                return cause
        return None

    def sort(self, trial: Trial, verdict: Verdict) -> Verdict:
        if not verdict.failed:
            return verdict
        for pattern, reason in self._excuses.items():
            if fnmatchcase(trial.id, pattern):
                self._excused += [trial] * (trial.since == 1)
                return replace(verdict, status="expected_failure", message=f"Expected ({reason}). {verdict.message}")
        if trial.since > 1 and (earlier := next((t for t in self._excused if t.words <= trial.words), None)):
            message = f"Expected, since {earlier.id} is. {verdict.message}"
            return replace(verdict, status="expected_failure", message=message)
        cause = self.narrower(trial) or self._alike(trial, verdict)
        self._failures.append((trial, verdict, cause or trial.id))
        if cause is None:
            return verdict
        return Verdict(trial.id, "blocked", f"It fails too; mend {cause} first.", {"cause": cause})


def conclusion(verdicts: list[Verdict], excuses: dict[str, str], strict: bool, may_skip: set[str]) -> tuple[bool, str]:
    counts = Counter(verdict.status for verdict in verdicts)
    reason = ", ".join(f"{count} {status.replace('_', ' ')}" for status, count in counts.most_common()) + "."
    mended = [p for p in excuses if {v.status for v in verdicts if fnmatchcase(v.id, p)} - {"skipped"} == {"passed"}]
    if mended:
        reason += f" Expected to fail, but passed: {', '.join(mended)}."
    if any(verdict.failed for verdict in verdicts):
        return False, reason
    if not counts["passed"]:
        return False, f"{reason} Nothing passed, so nothing is established."
    if strict and (mended or any(v.status == "skipped" and v.id not in may_skip for v in verdicts)):
        return False, f"{reason} A strict run allows no skip and no outdated expected failure."
    return True, reason
