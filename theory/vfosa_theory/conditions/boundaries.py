"""The conditions of Theorem 12 in closed form, as two settings vary.

The other settings may adapt to those two. Each is matched to a formula that reproduces it at every point of the grid,
and a boundary is kept only if it agrees with the exact verdict at every point.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy

from vfosa import formulas
from vfosa.estimators.base import settings_of, unchecked
from vfosa.estimators.catalogue import is_built_in
from vfosa.estimators.sequences import Listed, Sequence
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.support.arrays import Array

Cell: TypeAlias = tuple[Fraction, Fraction, Constants, Schedule, str]
"""The two settings, what they lead to, and the first condition that fails."""
_STRICT = ("L_hat", "L_hat_rho", "lam_upper", "mu")
_RULES: dict[str, Callable[[dict[str, Any]], tuple[Any, Any]]] = {
    "L_hat": lambda v: (0, v["L"]),
    "lam": lambda v: (0, 1 / v["L_hat"]),
    "r": lambda v: (1 / v["mu"], 1),
    "nu": lambda v: (0, v["mu"]),
    "beta": lambda v: (0, formulas.beta_max(formulas.beta_bar(v["L_hat"], v["rho"], v["lam"]), v["mu"])),
}
"""How schedules adapt a setting: an offset, plus a constant times a unit."""


def _values(cell: Cell) -> dict[str, Any]:
    _, _, constants, schedule, _ = cell
    sizes = {
        key: size.values[0]
        if isinstance(size, Listed) and len(size.values) == 1
        else None
        if isinstance(size, Sequence)
        else size
        for key, size in (settings_of(schedule.estimator) if is_built_in(schedule.estimator) else {}).items()
        if key in ("batch", "prob", "tau", "alpha")
    }
    return {
        "L": constants.L,
        "rho": constants.rho,
        "n": constants.n,
        "L_hat": schedule.L_hat,
        **vars(schedule.parameters),
        **sizes,
    }


def _matched(x: Any, y: Any, cells: list[Cell]) -> dict[str, Any]:
    """Each setting as an expression in x and y, where a known rule gives it."""
    rows, v = [_values(cell) for cell in cells], {x.name: x, y.name: y}
    a, b = np.array([cell[:2] for cell in cells], dtype=float).T
    first = {x: sympy.Rational(cells[0][0]), y: sympy.Rational(cells[0][1])}
    for key in rows[0]:
        seen: list[Any] = [row.get(key) for row in rows]
        if key in v or None in seen:
            continue
        with suppress(KeyError):
            offset, unit = (0, 1) if len(set(seen)) == 1 else _RULES[key](v)
            guess = offset + unit * ((sympy.Rational(seen[0]) - offset) / unit).subs(first)
            with np.errstate(all="ignore"):
                if guess.is_finite is not False and np.allclose(
                    _compiled(guess, x, y)(a, b), np.array(seen, dtype=float), 1e-12, 0
                ):
                    v[key] = guess
    return v


def _slack(id: str, v: dict[str, Any], schedule: Schedule) -> Any:
    """An expression that is positive where the condition holds. A missing setting raises `KeyError`."""
    if id == "gamma":
        estimator = schedule.estimator
        if not is_built_in(estimator):
            raise KeyError(id)
        names = [key for key in ("batch", "prob", "tau", "alpha") if key in settings_of(estimator)]
        steady = unchecked(estimator, **{key: v[key] if key == "alpha" else Listed((v[key],)) for key in names})
        kappa, Theta = (sympy.sympify(constant(1, v.get("n"))) for constant in (steady.kappa, steady.Theta))
        load = formulas.error_price(v["beta"], v["mu"]) * formulas.least_gamma(0, v["mu"], v["r"], kappa) * Theta
        return 2 * formulas.Lambda(v["L"], v["L_hat"]) - load
    slacks: dict[str, Callable[[], Any]] = {
        "L_hat": lambda: v["L_hat"] - v["L"],
        "L_hat_rho": lambda: 1 - v["L_hat"] * v["rho"],
        "lam_lower": lambda: v["lam"] - 2 * v["rho"],
        "lam_upper": lambda: 2 * (1 + sympy.sqrt(1 - v["L_hat"] * v["rho"])) / v["L_hat"] - v["lam"],
        "mu": lambda: sympy.Rational(2, 3) - v["mu"],
        "r": lambda: v["r"] - formulas.least_r(v["mu"]),
        "beta": lambda: formulas.beta_max(formulas.beta_bar(v["L_hat"], v["rho"], v["lam"]), v["mu"]) - v["beta"],
    }
    return slacks[id]()


def _forms(slack: Any, strict: bool, x: Any, y: Any) -> Iterator[Any]:
    """The inequality solved for y or x where it is linear in them, and last as it stands."""
    above, below = (sympy.Gt, sympy.Lt) if strict else (sympy.Ge, sympy.Le)
    top = sympy.fraction(sympy.cancel(sympy.together(slack)))[0]
    for symbol in (y, x):
        if top.is_polynomial(symbol) and sympy.degree(top, symbol) == 1:
            limit = sympy.factor(-top.subs(symbol, 0) / sympy.diff(top, symbol))
            yield from (relation(symbol, limit, evaluate=False) for relation in (below, above))
    yield above(sympy.factor(slack), 0, evaluate=False)


def closed_forms(x_name: str, y_name: str, cells: list[Cell]) -> dict[str, Any]:
    x, y = sympy.Symbol(x_name), sympy.Symbol(y_name)
    v, found = _matched(x, y, cells), {}
    for id in dict.fromkeys(cell[4] for cell in cells if cell[4]):
        try:
            slack = _slack(id, v, cells[0][3])
        except (KeyError, TypeError):
            continue
        a, b, fails = np.array(
            [(cell[0], cell[1], cell[4] == id) for cell in cells if cell[4] in ("", id)], dtype=float
        ).T
        for relation in _forms(slack, id in _STRICT, x, y) if slack.free_symbols else ():
            with np.errstate(all="ignore"):
                large, small = (_compiled(side, x, y)(a, b) for side in (relation.gts, relation.lts))
            if (((large < small) == (fails == 1)) | np.isclose(large, small, rtol=1e-12, atol=0)).all():
                found[id] = relation
                break
    return found


@lru_cache(maxsize=64)
def _compiled(expression: Any, x: Any, y: Any) -> Any:
    return sympy.lambdify((x, y), expression, "numpy")


def traced(relation: Any, x_name: str, y_name: str, xs: Array, ys: Array) -> list[tuple[Array, Array]]:
    """Points on a boundary that is solved for one of the settings."""
    x, y = sympy.Symbol(x_name), sympy.Symbol(y_name)
    if relation.lhs not in (x, y):
        return []
    along, across = (xs, ys) if relation.lhs == y else (ys, xs)
    fine = np.interp(np.linspace(0, len(along) - 1, 300), np.arange(len(along)), along)
    with np.errstate(all="ignore"):
        limit = _compiled(relation.rhs, x, y)(fine, fine) + 0 * fine
    limit[~((across[0] <= limit) & (limit <= across[-1]))] = np.nan
    return [(fine, limit) if relation.lhs == y else (limit, fine)]
