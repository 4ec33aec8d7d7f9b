"""Edits that turn an ordinary case into one at an edge."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from vfosa import resolvents
from vfosa.support.arrays import Array
from vfosa_gate.cases.points import special_points
from vfosa_gate.cases.problems import RESOLVENT, TANH, Case, short

Rng: TypeAlias = np.random.Generator
Edit: TypeAlias = Callable[[Case, Rng], Case]


def resolvent(T: dict[str, Any]) -> resolvents.Resolvent:
    kinds: dict[str, Any] = {
        "zero": resolvents.Zero,
        "affine": resolvents.Affine,
        "l1": resolvents.L1,
        "simplex": resolvents.Simplex,
    }
    made: resolvents.Resolvent = kinds[T["kind"]](**{key: value for key, value in T.items() if key != "kind"})
    return made


def _with_data(case: Case, A: Array, q: Array, **changes: Any) -> Case:
    return replace(case, F=case.F | {"A": (A + 0.0).tolist(), "q": (q + 0.0).tolist()}, **changes)


def _dyadic(values: Any) -> Array:
    return np.asarray(np.round(np.array(values) * 64) / 64)


def in_units(x: float, F: float = 1.0) -> Edit:
    """The same run, with x and the slope of F multiplied by these."""

    def edit(case: Case, rng: Rng) -> Case:
        factors = {"weight": x * F, "M": F, "s": x * F}
        T = {
            key: (factors[key] * np.array(value)).tolist() if key in factors else value for key, value in case.T.items()
        }
        start = {"x0": (x * np.array(case.x0)).tolist(), "xi0": (x * F * np.array(case.xi0)).tolist()}
        A, q = F * np.array(case.F["A"]), x * F * np.array(case.F["q"])
        return _with_data(case, A, q, T=T, lam=case.lam / F, beta=case.beta / F, unit=x * case.unit, **start)

    return edit


def with_steps(lam: float, beta: float) -> Edit:
    """λ and β multiplied by these. A long resolvent step makes its argument, and so the round-off, that much larger."""
    return lambda case, rng: replace(case, lam=case.lam * lam, beta=case.beta * beta, unit=max(1, lam))


def with_momentum(mu: float, r: float | None = None) -> Edit:
    """By default with the least r that the paper allows."""
    return lambda case, rng: replace(case, mu=mu, r=2 + 1 / mu if r is None else r)


def at_special_point(place: int) -> Edit:
    """Either method first applies the resolvent to this one of its special points."""

    def edit(case: Case, rng: Rng) -> Case:
        lam, T = 0.5, case.T | ({"weight": 0.75} if "weight" in case.T else {})
        v = special_points(T, lam, len(case.x0), rng)[place]
        x0 = resolvent(T)(v, lam)
        xi0, zero = (v - x0) / lam, np.zeros((case.n, len(v), len(v)))
        # F is constant. For VFOSA+ it leads from x⁰ to v. VFOSA− starts at v, and is pushed on from there.
        q = -xi0 if case.method == "fbs" else _dyadic(rng.standard_normal(len(v))) * (np.abs(v).max() or 1)
        unit = max(float(np.abs([v, lam * q, lam * np.array(T.get("s", 0 * v))]).max()), T["kind"] == "simplex") or 1.0
        return _with_data(
            case, zero, np.tile(q, (case.n, 1)), T=T, lam=lam, x0=x0.tolist(), xi0=xi0.tolist(), unit=unit
        )

    return edit


def resolvent_points(special: bool, lam: float = 1.0, size: float = 1.0) -> Edit:
    """For a resolvent alone, with λ and the points multiplied by these."""

    def edit(case: Case, rng: Rng) -> Case:
        assert case.method == RESOLVENT
        T, dim = case.T | ({"weight": 0.75} if special and "weight" in case.T else {}), len(case.x0)
        step = lam * (0.5 if special else case.lam)
        if lam < 1 and "M" in T:  # λ must stay above ρ
            T = T | {"M": (np.array(T["M"]) / lam).tolist()}
        usual = np.round(
            rng.standard_normal((24, dim)) * np.geomspace(0.02, 4, 24)[:, None] + rng.uniform(0, 2 / dim, (24, 1)), 4
        )
        points = special_points(T, step, dim, rng) if special else size * usual
        return replace(case, T=T, lam=step, points=points.tolist())

    return edit


def sparse(case: Case, rng: Rng) -> Case:
    """Most entries are 0, and so are one whole component, one row of them all, and some of x⁰."""
    n, dim = case.n, len(case.x0)
    A, q = np.zeros((n, dim, dim)), np.array(case.F["q"]) * (rng.random((n, dim)) < 0.5)
    for i in range(1, n):
        rows = 1 + (i + np.arange(2)) % (dim - 1)
        entries = short(rng.uniform(0.5, 1, 2) * [1, (-1) ** i])
        A[i][np.ix_(rows, rows)], q[i, rows[0]] = np.outer(entries, entries), entries[0]
    q[0] = q[:, 0] = 0
    return _with_data(case, A, q, x0=(np.array(case.x0) * (np.arange(dim) % 2) + 0.0).tolist())


def at_solution(spread: float, x: float = 1.0) -> Edit:
    """Fx⁰ = 0 exactly, while the components' values there differ by ``spread``. No smaller batch has the
    mean 0, so staying put is no legal draw."""

    def edit(case: Case, rng: Rng) -> Case:
        A, x0 = _dyadic(case.F["A"]) + np.eye(len(case.x0)) / 16, x * _dyadic(case.x0)
        values = spread * _dyadic(rng.standard_normal((case.n - 1, len(x0))))
        return _with_data(case, A, np.vstack([values, -values.sum(axis=0)]) - A @ x0, x0=(x0 + 0.0).tolist())

    return edit


def without_penalty(case: Case, rng: Rng) -> Case:
    return replace(case, T=case.T | {"weight": 0.0}, xi0=[0.0] * len(case.x0))


def free_points(case: Case, rng: Rng) -> Case:
    return without_penalty(resolvent_points(False)(case, rng), rng)


def separable(case: Case, rng: Rng) -> Case:
    """Each F_i x is 0 in the entries where x is, and ℓ₁ brings some of them there."""
    A = np.eye(len(case.x0)) * np.round(rng.uniform(0.3, 1.5, (case.n, len(case.x0), 1)), 3)
    return _with_data(case, A, np.zeros((case.n, len(case.x0))))


def identical(case: Case, rng: Rng) -> Case:
    """All components but one are the same."""
    A, q = np.array(case.F["A"]), np.array(case.F["q"])
    A[1:], q[1:] = A.mean(axis=0), q.mean(axis=0)
    A[0] = (A[0] + 3 * A[1]) / 4
    return _with_data(case, np.round(A, 6), np.round(q, 6))


def nonlinear(case: Case, rng: Rng) -> Case:
    n, dim = case.n, len(case.x0)
    A, q = (
        np.round(1.2 * rng.standard_normal((n, dim, dim)) / np.sqrt(dim), 4),
        np.round(rng.standard_normal((n, dim)), 4),
    )
    return _with_data(replace(case, F={"kind": TANH}), A, q)


def wide(case: Case, rng: Rng) -> Case:
    """Matrices with few digits, to keep the request short. On a simplex, F is small enough to keep most entries
    positive."""
    size = 1 / len(case.x0) if case.T["kind"] == "simplex" else 1
    return _with_data(case, np.round(case.F["A"], 3), np.round(np.array(case.F["q"]) * size, 6))


def lattice(spacing: float, beta: float) -> Edit:
    """Each A_i multiplies by a quaternion, and those lie on a grid, so any step tells every two components apart.

    Their mean is nearly 0, so the iterates keep moving.
    """

    def edit(case: Case, rng: Rng) -> Case:
        side = int(np.ceil(case.n**0.25))
        grid = np.array(list(product(np.arange(side) - (side - 1) / 2, repeat=4)))
        half = rng.permutation(grid[: len(grid) // 2])[: case.n // 2]
        a, b, c, d = spacing * rng.permutation(np.concatenate([half, -half])).T
        a = a + 2**-9
        A = np.array([[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]]).transpose(2, 0, 1)
        q = _dyadic(rng.standard_normal((case.n, 4)) / 4 + rng.choice([-1, 1], 4))
        return _with_data(case, A, q, beta=short(beta * rng.uniform(0.95, 1.05)))

    return edit
