"""Plan files: a problem's constants and a schedule, as JSON or hand-typed TOML."""

import json
from dataclasses import fields, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from vfosa.estimators.base import Estimator, changed, settings_of
from vfosa.estimators.catalogue import USUAL, family_of, is_built_in, label
from vfosa.estimators.sequences import Decaying, Growing, Listed, probability
from vfosa.methods import METHODS
from vfosa.problems import Constants
from vfosa.schedules import Overrides, Schedule, make_schedule
from vfosa.schedules.base import Promise
from vfosa.support.documents import read_document, require_version, unique
from vfosa.support.validation import InputError, exact, in_range, one_of, whole

VERSION = 2
"""Version 2 adds `method`, and `sizes` for a user's estimator. Other plans stay at version 1, for older releases."""
_ABOUT = ("format", "version", "oracle_calls")
_SETTINGS = (
    "estimator",
    "schedule",
    "n",
    "L",
    "rho",
    "sigma",
    "iterations",
    "residual",
    "sizes",
    "accuracy",
    "method",
    *Overrides.__annotations__,
)
_SPELLINGS = {key.lower(): key for key in (*_ABOUT, *_SETTINGS)} | {"lambda": "lam"}


def read_plan(path: str | PathLike[str], *, estimator: Estimator | None = None) -> Schedule:
    """Read the schedule in a plan file, ready for ``solve(problem, schedule=…)``.

    Args:
        path: A JSON or TOML file, as `vfosa plan --out` writes it.
        estimator: Your own, if the plan is for one, since a file holds no code.

    Returns:
        The `Schedule`.

    Examples:
        >>> import pathlib, vfosa
        >>> _ = pathlib.Path("plan.toml").write_text('estimator = "sarah"\\nL = 1\\nn = 100\\nbatch = 20')
        >>> vfosa.read_plan("plan.toml").estimator.batch(1)
        20
    """
    settings = read_settings(Path(path))
    try:
        return interpret(settings if estimator is None else with_estimator(settings, estimator))[1]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def with_estimator(settings: dict[str, Any], estimator: str | Estimator) -> dict[str, Any]:
    """A plan's settings, with the object that it names."""
    named = settings.get("estimator", USUAL.name)
    given = label(estimator) if isinstance(estimator, Estimator) else family_of(estimator).name
    if str(named).casefold() != given.casefold():
        raise InputError(f"the plan is for the estimator {str(named)[:40]}, not for {given}")
    return settings | {"estimator": estimator} if "sizes" in settings else settings


def _resized(estimator: Any, sizes: Any, n: int | None) -> Estimator:
    """A user's estimator, with the plan's sizes in the fields that were left open."""
    if not isinstance(estimator, Estimator):
        raise InputError(
            f"the plan is for your own estimator {str(estimator)[:40]}, and a file holds no code; "
            "give it as estimator=, or as --estimator FILE.py:NAME"
        )
    if not isinstance(sizes, dict):
        raise InputError("sizes must be a table from the estimator's fields to numbers")
    own, filled, defaults = settings_of(estimator), {}, estimator.default_sizes(n)
    for key, size in sizes.items():
        value = exact(one_of("a field in sizes", key, own), size)
        if own[key] is None:
            filled[key] = whole(key, size) if isinstance(defaults.get(key), int) else probability(key, size)
        elif exact(key, own[key]) != value:
            raise InputError(f"the plan has {key} = {size}, but the estimator has {own[key]}")
    return changed(estimator, **filled) if filled else estimator


def interpret(settings: dict[str, Any]) -> tuple[Constants, Schedule]:
    """The constants and the schedule that a plan's settings describe."""
    given = {key: value for key, value in settings.items() if value is not None}
    accuracy, method, residual = (given.pop(key, None) for key in ("accuracy", "method", "residual"))
    method = one_of("method", method or next(iter(METHODS)), METHODS)
    if "L" not in given:
        raise InputError("L is needed, the constant that the parameters are chosen for")
    constants = Constants.read(*(given.pop(key, 0 if key == "rho" else None) for key in ("L", "rho", "n", "sigma")))
    name, estimator = given.pop("schedule", "certified"), given.pop("estimator", USUAL.name)
    if "sizes" in given:
        estimator = _resized(estimator, given.pop("sizes"), constants.n)
    if constants.n is None and constants.variance is None and not family_of(estimator).deterministic:
        raise InputError("give n for a finite sum, or sigma for the expectation setting")
    iterations = given.pop("iterations", None)
    if "eps" not in given:
        given.pop("distance", None)  # it then serves only to put a number on the bound
    schedule = make_schedule(name, estimator, constants, given)
    if accuracy is not None and settings.get("distance") is not None:
        first = None if residual is None else in_range("residual", residual, 0, ends="[)")
        distance = in_range("distance", settings["distance"], 0, ends="[)")
        schedule = replace(schedule, promise=Promise(in_range("accuracy", accuracy, 0), distance, method, first))
    return constants, schedule if iterations is None else replace(
        schedule, iterations=whole("iterations", iterations, 0)
    )


def read_settings(path: Path) -> dict[str, Any]:
    document = read_document(path)
    try:
        settings = unique((_known_key(key), value) for key, value in document.items())
        one_of("format", settings.get("format", "vfosa-plan"), ["vfosa-plan"])
        require_version(settings, VERSION)
        return {key: _value(key, value) for key, value in settings.items() if key not in _ABOUT}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _known_key(key: str) -> str:
    return _SPELLINGS.get(key.strip().lower().replace("-", "_")) or one_of("a key", key, (*_SETTINGS, *_ABOUT))


def _value(key: str, value: Any) -> Any:
    if key in ("estimator", "schedule", "method") and isinstance(value, str):
        return value.strip().lower()
    if not isinstance(value, dict) or key == "sizes":
        return value
    if key not in ("prob", "mega", "batch", "batch_hat"):
        raise InputError(f"{key} must be a single value, not a table")
    kind = Decaying if key == "prob" else Growing
    names = [field.name for field in fields(kind)]
    for name in value:
        one_of(f"a key of {key}", name, names)
    for name in names[: 3 if kind is Decaying else 1]:
        if name not in value:
            raise InputError(f"{key} needs {name}")
    if kind is Growing:
        return Growing(**value)
    return Decaying(
        in_range("prob.floor", value["floor"], 0, 1),
        in_range("prob.scale", value["scale"], 0, ends="[)"),
        in_range("prob.shift", value["shift"], 0),
        None if value.get("until") is None else whole("prob.until", value["until"], -1),
        probability("prob.after", value.get("after", 1)),
    )


def _written(value: Any) -> Any:
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 and abs(value) < 2**53 else str(value)
    if isinstance(value, Listed):
        return [_written(item) for item in value.values] if len(value.values) > 1 else _written(value.values[0])
    if isinstance(value, Decaying | Growing):
        unused = ("until", "after") if getattr(value, "until", 0) is None else ()
        return {field.name: _written(getattr(value, field.name)) for field in fields(value) if field.name not in unused}
    return value if isinstance(value, int | str) else "a function of k"


def schedule_settings(schedule: Schedule) -> dict[str, Any]:
    """Every setting of a schedule, in the form that a plan file holds."""
    estimator = schedule.estimator
    settings = {"estimator": label(estimator), "L_hat": schedule.L_hat, **vars(schedule.parameters)}
    if is_built_in(estimator):
        own = family_of(estimator).settings(estimator)
        settings |= {key: value for key, value in own.items() if key in _SETTINGS and value is not None}
        return {key: _written(value) for key, value in settings.items()}
    numbers = {key: value for key, value in settings_of(estimator).items() if type(value) in (int, float, Fraction)}
    sizes = {
        key: value if type(value) is int else str(value) for key, value in numbers.items() if 0 < abs(value) < 1e100
    }
    return {key: _written(value) for key, value in settings.items()} | {"sizes": sizes}


def plan_text(schedule: Schedule, about: dict[str, Any], toml: bool = False) -> str:
    """A plan file. ``about`` holds the problem's constants and what the plan promises."""
    document = {
        "format": "vfosa-plan",
        "version": 1 if is_built_in(schedule.estimator) and not about.get("method") else VERSION,
    }
    document |= {key: _written(value) for key, value in about.items() if value is not None}
    document |= schedule_settings(schedule)
    if not toml:
        return "{\n" + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in document.items()) + "\n}\n"
    return "".join(f"{key} = {_toml(value)}\n" for key, value in document.items())


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{key if key.isascii() else json.dumps(key)} = {_toml(item)}" for key, item in value.items())
            + "}"
        )
    return json.dumps(value)
