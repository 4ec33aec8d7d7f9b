"""The schedules by name."""

from dataclasses import replace
from typing import Any

from vfosa.estimators import Estimator
from vfosa.problems import Constants
from vfosa.schedules.base import ESTIMATORS, METHOD_KEYS, Overrides, Schedule
from vfosa.schedules.certified import certified, default_L_hat
from vfosa.schedules.fast import fast
from vfosa.schedules.paper import paper
from vfosa.support.validation import InputError, one_of

SCHEDULES = {"certified": certified, "paper": paper, "fast": fast}


def make_schedule(name: str, estimator: str | Estimator, constants: Constants, overrides: Any) -> Schedule:
    """The named schedule with ``overrides`` applied. An estimator object is used as it is."""
    for key in overrides:
        one_of("a parameter's name", key, Overrides.__annotations__)
    given: Any = {key: value for key, value in overrides.items() if value is not None}
    build: Any = SCHEDULES[one_of("schedule", name, SCHEDULES)]
    sized = name == "certified" and constants.n is None and estimator in ("svrg", "sarah", "hsgd")
    if ("eps" in given or "distance" in given) and not (sized and "eps" in given):
        raise InputError("eps and distance size the certified mini-batches of the expectation setting only")
    if isinstance(estimator, Estimator):
        for key in given.keys() - set(METHOD_KEYS):
            raise InputError(f"{key} cannot be given with an estimator object; set it on the object")
        if name == "certified":
            given.setdefault("L_hat", default_L_hat(constants, estimator.name == "exact"))
        schedule: Schedule = replace(build("exact", constants, given), estimator=estimator)
    else:
        schedule = build(one_of("estimator", estimator, ESTIMATORS), constants, given)
    schedule.estimator.validate(constants.n)
    return schedule
