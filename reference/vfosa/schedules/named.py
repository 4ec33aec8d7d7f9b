"""The schedules by name."""

from dataclasses import replace
from typing import Any

from vfosa.estimators.base import Estimator, sized
from vfosa.estimators.catalogue import EXACT, family_of
from vfosa.problems import Constants
from vfosa.schedules.base import METHOD_KEYS, Overrides, Schedule
from vfosa.schedules.certified import certified, default_L_hat
from vfosa.schedules.fast import fast
from vfosa.schedules.paper import paper
from vfosa.support.validation import InputError, one_of

SCHEDULES = {"certified": certified, "paper": paper, "fast": fast}


def make_schedule(name: str, estimator: str | Estimator, constants: Constants, overrides: Any) -> Schedule:
    """The named schedule with ``overrides`` applied. An estimator object keeps the settings that it has."""
    for key in overrides:
        one_of("a parameter's name", key, Overrides.__annotations__)
    given: Any = {key: value for key, value in overrides.items() if value is not None}
    build: Any = SCHEDULES[one_of("schedule", name, SCHEDULES)]
    family, named = family_of(estimator), isinstance(estimator, str)
    for_accuracy = build is certified and constants.n is None and named and family.noise_size
    if ("eps" in given or "distance" in given) and not (for_accuracy and "eps" in given):
        raise InputError("eps and distance size the certified mini-batches of the expectation setting only")
    if isinstance(estimator, str):
        schedule: Schedule = build(family, constants, given)
        schedule.estimator.validate(constants.n)
        return schedule
    for key in given.keys() - set(METHOD_KEYS):
        raise InputError(f"{key} cannot be given with an estimator object; set it on the object")
    if build is certified:
        given.setdefault("L_hat", default_L_hat(constants, family.deterministic))
    bare: Schedule = build(EXACT, constants, given)
    return replace(bare, estimator=sized(estimator, constants.n))
