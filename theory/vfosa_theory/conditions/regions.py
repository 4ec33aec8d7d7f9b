"""`region`: where in two settings Theorem 12 holds, and which condition binds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from vfosa.guarantee.conditions import DEFAULT_HORIZON, first_unmet
from vfosa.guarantee.gamma import LONGEST_HEAD, LeastGamma
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.schedules.plans import interpret
from vfosa.support.arrays import Array
from vfosa.support.progress import long_call
from vfosa.support.reals import short_decimal
from vfosa.support.validation import InputError, exact, non_negative, one_of, whole
from vfosa_theory.results import Check, Curve, Plot, Result, verdict

WHOLE = ("batch", "n", "mega", "batch_hat")
AXES = ("L", "rho", "L_hat", "lam", "mu", "r", "nu", "beta", "prob", "tau", "theta", "alpha", *WHOLE)
SYMBOLS = {
    "rho": "ρ",
    "L_hat": "L̂",
    "lam": "λ",
    "mu": "μ",
    "nu": "ν",
    "beta": "β",
    "tau": "τ",
    "theta": "θ",
    "alpha": "α",
}
_SHORT = {"beta": "β too large", "gamma": "too much variance", "lam_upper": "λ too large", "lam_lower": "λ too small"}
MOST_POINTS = 200
UNDECIDED, INVALID = "undecided", "invalid"


@dataclass(frozen=True, repr=False)
class Region(Result):
    x: str
    y: str
    xs: Array
    ys: Array
    grid: Array
    """Whether Theorem 12 holds, with a row for each of ``ys`` and a column for each of ``xs``."""
    binding: Array
    """The id of the first condition that fails at each point. Where none does, that of the nearest point where one
    does."""
    statements: dict[str, str]
    """Those conditions in words."""
    boundaries: dict[str, Any]
    """For each of them that has a closed form, a SymPy inequality in the two settings."""
    horizon: int | None = None
    """None if the verdicts are for all k. Otherwise they are for runs of at most this many steps."""
    complete: bool = True
    """False if it was interrupted."""

    @property
    def holds(self) -> bool:
        """Whether it holds anywhere on the grid. An interrupted call gives no such verdict."""
        return self.complete and bool(self.grid.any())

    @property
    def passed(self) -> bool:
        return self.holds

    @property
    def checks(self) -> list[Check]:
        x, y = (SYMBOLS.get(name, name) for name in (self.x, self.y))
        message = f"Theorem 12 holds at {self.grid.sum():,} of {self.grid.size:,} points in {x} and {y}"
        message += "." if self.horizon is None else f", for runs of at most {self.horizon:,} steps."
        for id, statement in self.statements.items():
            form = f", which here is {_in_symbols(self.boundaries[id])}" if id in self.boundaries else ""
            count = ((self.binding == id) & ~self.grid).sum()
            message += f" {count:,} are {statement}." if id == UNDECIDED else f" {count:,} fail at «{statement}»{form}."
        figures: dict[str, Any] = {
            "x": self.x,
            "y": self.y,
            "xs": self.xs,
            "ys": self.ys,
            "grid": self.grid,
            "binding": self.binding,
        }
        figures["horizon"] = self.horizon
        figures["boundaries"] = {id: str(relation) for id, relation in self.boundaries.items()}
        status = verdict(not self.holds and UNDECIDED not in self.statements, self.holds)
        return [
            Check("conditions.region", status, "decided exactly at each point", message, figures, self._curves(x, y))
        ]

    def _curves(self, x: str, y: str) -> tuple[Curve, ...]:
        from vfosa_theory.conditions.boundaries import traced

        plot = Plot(f"region.{self.x}.{self.y}", "Where Theorem 12 holds", x, y, _is_wide(self.xs), _is_wide(self.ys))
        areas = {"holds": self.grid} | {
            id if id == UNDECIDED else f"fails: {_SHORT.get(id, id)}": (self.binding == id) & ~self.grid
            for id in self.statements
        }
        xs, ys = np.meshgrid(self.xs, self.ys)
        cells = [Curve(plot, label, xs[area], ys[area], kind="cells") for label, area in areas.items() if area.any()]
        lines = (traced(relation, self.x, self.y, self.xs, self.ys) for relation in self.boundaries.values())
        return (*cells, *(Curve(plot, "closed form", *line, kind="boundary") for found in lines for line in found))


def _in_symbols(relation: Any) -> str:
    signs = SYMBOLS | {"<=": "≤", ">=": "≥", "**": "^", "*": "·"}
    return re.sub(r"\w+|[<>]=|\*+", lambda word: signs.get(word[0], word[0]), str(relation))


def _is_wide(values: Array) -> bool:
    return bool(values[0] > 0 and values[-1] / values[0] >= 50 and np.diff(values)[-1] > 3 * np.diff(values)[0])


def region(x: Any, y: Any, *, points: int = 25, horizon: int = DEFAULT_HORIZON, **settings: Any) -> Region:
    """Decide Theorem 12 on a grid, at each point as `check` would.

    Args:
        x: A setting of `check`: its name, ``(name, low, high)``, or ``(name, values)``.
        y: Another.
        points: How many values each axis has, unless they are listed.
        horizon: As in `check`.
        **settings: As in `check`. Those that are left out adapt to each point.

    Returns:
        ``grid`` and ``binding`` over ``xs`` and ``ys``, and the closed-form ``boundaries``. It ``holds`` if any
        point does.

    Examples:
        >>> region("lam", "beta", L=1, L_hat=2, estimator="exact").boundaries["beta"]
        beta <= -3*lam*(lam - 2)/10
    """
    points, horizon = whole("points", points, 2, MOST_POINTS), whole("horizon", horizon, 1, LONGEST_HEAD)
    settings = {key: value for key, value in settings.items() if value is not None}
    if isinstance(settings.get("schedule"), Schedule):
        raise InputError("a ready schedule fixes all settings, so none can vary; give the settings themselves")
    (x, xs), (y, ys) = _axis("x", x, points, settings), _axis("y", y, points, settings)
    for name in {x, y} & set(settings):  # the axis replaces it, but a slip in it should not go unseen
        non_negative(name, settings[name])
    if x == y:
        raise InputError(f"x and y must be two different settings, but both are {x}")
    known: dict[Any, LeastGamma] = {}
    cells: dict[tuple[int, int], tuple[Constants, Schedule]] = {}
    statements: dict[str, str] = {}
    failing, refusal = np.full((len(ys), len(xs)), UNDECIDED, dtype=object), None
    with long_call() as (show, caught):
        for i, j in np.ndindex(failing.shape):
            show(i / len(ys), "points")
            try:
                constants, schedule = cells[i, j] = interpret(settings | {x: xs[j], y: ys[i]})
            except InputError as error:
                failing[i, j], refusal = INVALID, error
                statements.setdefault(INVALID, str(error))
                continue
            p, estimator = schedule.parameters, schedule.estimator
            key = (p.mu, p.r, constants.n, id(estimator) if estimator is settings.get("estimator") else repr(estimator))
            least = known.get(key) or known.setdefault(key, LeastGamma(p, estimator, constants.n, horizon))
            if (unmet := first_unmet(schedule, constants, least)) is not None:
                failing[i, j] = unmet.id if unmet.holds is False else UNDECIDED
                statements.setdefault(
                    str(failing[i, j]), unmet.statement if unmet.holds is False else "too close to decide"
                )
            else:
                failing[i, j] = ""
    if caught:
        statements[UNDECIDED] = "not decided before the interrupt"
    if not cells and refusal:
        raise refusal
    from vfosa_theory.conditions.boundaries import closed_forms

    decided = [(xs[j], ys[i], *cell, failing[i, j]) for (i, j), cell in cells.items()]
    forms = {} if caught else closed_forms(x, y, decided)
    return Region(
        x,
        y,
        np.array(xs, dtype=float),
        np.array(ys, dtype=float),
        failing == "",
        _nearest(failing),
        statements,
        forms,
        horizon if any(least.horizon for least in known.values()) else None,
        not caught,
    )


def _nearest(failing: Array) -> Array:
    from scipy.ndimage import distance_transform_edt

    holds = failing == ""
    return (
        failing.astype(str)
        if holds.all()
        else failing[tuple(distance_transform_edt(holds, return_indices=True)[1])].astype(str)
    )


def _axis(which: str, given: Any, points: int, settings: dict[str, Any]) -> tuple[str, list[Fraction]]:
    if isinstance(given, Mapping) and len(given) == 1:
        given = next(iter(given.items()))
    name, *rest = given if isinstance(given, list | tuple) and given else (given,)
    name = one_of(which, {"lambda": "lam"}.get(name, name).replace("-", "_") if isinstance(name, str) else name, AXES)
    if len(rest) == 1 and np.ndim(rest[0]) == 1 and 2 <= len(rest[0]) <= MOST_POINTS:
        values = [exact(name, value) for value in rest[0]]
    elif len(rest) in (0, 2):
        low, high = (float(exact(name, end)) for end in rest) if rest else _usual_range(name, settings, points)
        if not low < high:
            raise InputError(f"the range of {name} must run from low to high, not from {low:g} to {high:g}")
        spaced = np.geomspace(low, high, points) if 0 < 50 * low <= high else np.linspace(low, high, points)
        values = [Fraction(round(value)) if name in WHOLE else short_decimal(value, 6) for value in spaced.tolist()]
    else:
        raise InputError(f"{which} must be a name, (name, low, high), or (name, values) with 2 to {MOST_POINTS} values")
    if len(set(values)) < 2:
        raise InputError(f"{name} needs at least two different values")
    return name, sorted(set(values))


def _usual_range(name: str, settings: dict[str, Any], points: int) -> tuple[float, float]:
    """Wide enough to reach beyond the theorem's limits on both sides."""
    L, n = float(exact("L", settings.get("L", 1))), float(exact("n", settings.get("n", 10**4)))
    L_hat = float(exact("L_hat", settings.get("L_hat", 0)))
    if name == "L":
        return (L_hat or L) / 10, 1.5 * (L_hat or L)
    tops = {
        "rho": 1.2 / L,
        "lam": 4.4 / (L_hat or 1.5 * L),
        "beta": 1 / (L_hat or 1.25 * L),
        "mu": 0.9,
        "nu": 0.625,
        "alpha": 0.96,
    }
    if name in tops:
        return tops[name] / min(points, 49), tops[name]
    others = {"L_hat": (0.8 * L, 8 * L), "r": (2.0, 200.0), "n": (10.0, 1e7)}
    return others.get(name, (1.0, max(n, 2.0)) if name in WHOLE else (1e-3, 1.0))
