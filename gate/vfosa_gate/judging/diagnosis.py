"""Putting a wrong trace into words. A mistake is named only if it explains every iterate of the runs tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy import optimize

from vfosa.support.arrays import Array
from vfosa.support.validation import InputError
from vfosa_gate.judging.mistakes import MISTAKES, SCALINGS, Change, Mistake
from vfosa_gate.judging.readings import Reading
from vfosa_gate.judging.replay import Mismatch, Replay, follow, replay
from vfosa_gate.judging.singles import Followed

_RUNS = 3
_STEPS_BEYOND = 12


def explain(failed: Replay | Followed, traces: Array, tolerance: float) -> str | None:
    mismatch, case = failed.mismatch, failed.reading.case
    assert mismatch is not None
    sample = np.roll(traces, -mismatch.run, axis=0)[:_RUNS, : mismatch.k + _STEPS_BEYOND]
    if not np.isfinite(sample).all():
        return None
    if mismatch.choices is None:
        return None
    if (rounding := _rounding(sample, mismatch)) is not None:
        return rounding
    forms = dict.fromkeys([failed.reading.form, case.account.forms[0]])
    for mistake in _suspects(failed.reading, mismatch, sample[0]):
        for form in forms:
            if mistake.fits(reading := Reading(case, form)):
                with suppress(InputError):
                    replayed = replay(mistake.change(reading), sample, tolerance)
                    if replayed.mismatch is None and replayed.followed == len(sample) * (sample.shape[1] - 1):
                        return mistake.words
    return None


def _rounding(sample: Array, mismatch: Mismatch) -> str | None:
    """Writers that print few digits by default: C's %g and C++ streams give 6, R's jsonlite 4 decimals."""
    error = np.abs(sample[0, mismatch.k] - mismatch.expected).max()
    for digits in range(2, 7):
        for style, unit in (("f", "decimals"), ("g", "digits")):
            if (
                error < 10.0 ** (1 - digits)
                and np.unique(sample).size > 8
                and all(float(f"{v:.{digits}{style}}") == v for v in sample.flat)
            ):
                return f"the reply is rounded to {digits} {unit}; write 17 significant digits"
    return None


def _suspects(reading: Reading, mismatch: Mismatch, trace: Array) -> Iterator[Mistake]:
    yield from MISTAKES.values()
    for name, (needs, scaled) in SCALINGS.items():
        if Mistake(needs, "", scaled(1)).fits(reading):
            with suppress(ValueError):
                factor = _best_factor(scaled, reading, mismatch, trace)
                if abs(factor - 1) > 1e-4:  # anything less may be round-off in float32
                    yield Mistake(needs, f"{name} is {factor:.5g} times what it should be", scaled(factor))


def _best_factor(scaled: Callable[[float], Change], reading: Reading, mismatch: Mismatch, trace: Array) -> float:
    choices = np.asarray(mismatch.choices)

    def misfit(factor: Array) -> Array:
        return np.ravel(follow(scaled(float(factor[0]))(reading), choices) - trace[: mismatch.k + 1])

    return float(optimize.least_squares(misfit, [1.0], bounds=(0.2, 5), gtol=None, xtol=1e-14, max_nfev=12).x[0])
