"""The problems that candidates are asked to run. Every number in them comes from the seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from vfosa.resolvents.cohypomonotone import least_rho
from vfosa.support.arrays import Array
from vfosa.support.linalg import least_constant
from vfosa_gate.cases.accounts import ACCOUNTS, Account

PROTOCOL = 1
MIXTURE = "affine-mixture"
"""The kind of F in the expectation setting."""
TANH = "tanh"
ESTIMATOR, RESOLVENT = "estimator", "resolvent"
_METHOD_KEYS = ("method", "steps", "x0", "xi0", "lam", "mu", "r", "beta", "F", "T", "estimator")
Test: TypeAlias = Literal["arithmetic", "law", "frequencies"]
"""How a case is judged: each step alone; its draws too; or, for long runs with batches of one, how often each
occurs."""


@dataclass(frozen=True)
class Case:
    """A request, without its id and seed, and the seeds that it is run with."""

    method: str
    """fbs or bfs, or the part that is asked for alone."""
    steps: int
    x0: list[float]
    xi0: list[float]
    lam: float
    mu: float
    r: float
    beta: float
    F: dict[str, Any]
    T: dict[str, Any]
    estimator: dict[str, Any]
    seeds: tuple[int, ...]
    points: list[list[float]] | None = None
    """Where a part is asked for its values."""
    unit: float = 1.0
    """The least size that errors are measured against."""
    test: Test = "law"

    def question(self, constants: bool) -> dict[str, Any]:
        """All of a request but its id and its seed."""
        own = {ESTIMATOR: ("F", "estimator", "points"), RESOLVENT: ("T", "lam", "points")}.get(self.method)
        found = {key: getattr(self, key) for key in own or _METHOD_KEYS}
        known = {"L": constant_L(self.F)} if constants and "F" in found else {}
        known |= (
            {"rho": least_rho(np.array(self.T["M"])) if "M" in self.T else 0.0} if constants and "T" in found else {}
        )
        return ({"part": self.method} if own else {}) | found | known

    @property
    def n(self) -> int:
        return len(self.F["A"])

    @property
    def account(self) -> Account:
        return ACCOUNTS[self.estimator["name"]]


def constant_L(F: dict[str, Any]) -> float:
    """A constant of Assumption 1.2, rounded up to four digits."""
    A = np.array(F["A"], dtype=float)
    weights = np.array(F.get("weights", np.full(len(A), 1 / len(A))))
    if F["kind"] == TANH:
        least = np.linalg.norm(A, 2, axis=(1, 2)).max() ** 2
    else:
        stacked = (A * np.sqrt(weights)[:, None, None]).reshape(-1, A.shape[2])
        least = least_constant(np.tensordot(weights, A, 1), stacked.T @ stacked) if A.any() else 1
    return float(f"{1.001 * least:.4g}")


@dataclass(frozen=True)
class Recipe:
    """The shape of a case. Where a schedule has several values, each step takes one of them at random."""

    runs: int
    steps: int
    T: str = "zero"
    n: int = 5
    batch: tuple[int, ...] = (2,)
    prob: tuple[float, ...] = (0.3,)
    tau: tuple[float, ...] = (0.3,)
    batch_hat: tuple[int, ...] | None = None
    mega: tuple[int, ...] | None = None
    """Given in the expectation setting only."""
    drifting: bool = False
    """Keep the solution far away. Draws can be told apart only while the iterates still move."""
    twice: bool = False
    """Add a last run with the seed of the first."""
    dim: int | None = None
    test: Test = "law"
    edit: Callable[[Case, np.random.Generator], Case] | None = None
    """What turns the ordinary case of this shape into a special one."""
    walk: Callable[[Array], Array] | None = None
    """What does the same to the points at which an estimator alone is asked."""


def make_case(recipe: Recipe, method: str, estimator: str, rng: np.random.Generator) -> Case:
    dim = recipe.dim or (6 if recipe.T != "zero" else 3 if recipe.n == 4 else 4)
    mu = short(rng.uniform(0.35, 0.65))
    lam, r = short(rng.uniform(0.5, 0.8)), short(2 + 1 / mu + rng.uniform(0.6, 2.4))
    beta = short(rng.uniform(0.12, 0.2))
    T, x0, xi0, solution, at_solution = _resolvent_part(recipe.T, dim, rng)

    weights = np.full(recipe.n, 1 / recipe.n) if recipe.mega is None else rng.permutation([0.625, 0.25, 0.125])
    rotation, shape = rng.standard_normal((2, dim, dim)) / np.sqrt(dim)
    mean = 0.4 * (np.eye(dim) + shape @ shape.T / 2 + (rotation - rotation.T) / 2)
    scatter, offsets = rng.standard_normal((recipe.n, dim, dim)) / np.sqrt(dim), rng.standard_normal((recipe.n, dim))
    scatter, offsets = (part - np.tensordot(weights, part, 1) for part in (scatter, offsets))
    if recipe.drifting:
        mean, solution = mean / recipe.steps, x0 + recipe.steps * (solution - x0)
    # Near a simplex the iterates are small, and so must the noise be, or they would end at a vertex.
    noise = 0.05 if T["kind"] == "simplex" else 0.5
    F: dict[str, Any] = {
        "kind": "affine" if recipe.mega is None else MIXTURE,
        "A": short(mean + 0.35 * scatter, 6),
        "q": short(noise * offsets - at_solution - mean @ solution),
    }
    if recipe.mega is not None:
        F["weights"] = weights.tolist()
    seeds = tuple((1 + rng.choice(2**31 - 2, recipe.runs, replace=False)).tolist())
    seeds += seeds[:1] * recipe.twice
    settings = _estimator_part(recipe, estimator, rng)
    case = Case(
        method, recipe.steps, x0.tolist(), xi0.tolist(), lam, mu, r, beta, F, T, settings, seeds, test=recipe.test
    )
    case = case if recipe.edit is None else recipe.edit(case, rng)
    if method != ESTIMATOR:
        return case
    points = (
        np.array(case.x0)
        + case.unit
        * np.round(rng.standard_normal((recipe.steps, len(case.x0))), 3)
        * (np.arange(recipe.steps) > 0)[:, None]
    )
    points = points if recipe.walk is None else recipe.walk(points)
    A, q = np.abs(case.F["A"]).max(), np.abs(case.F["q"]).max()
    size = A if case.F["kind"] == TANH else max(A * np.abs(points).max(), q)
    return replace(case, points=points.tolist(), unit=4 * float(size) or 1.0)


def short(values: Any, digits: int = 4) -> Any:
    """Few decimals keep requests small and easy to read."""
    return np.round(values, digits).tolist()


def _resolvent_part(kind: str, dim: int, rng: np.random.Generator) -> tuple[dict[str, Any], Array, Array, Array, Array]:
    """T, then x⁰ and an element of Tx⁰, then a point and −F there. Except for ℓ₁, that point is a solution."""
    x0, solution = np.round(rng.uniform(0.5, 1.5, (2, dim)) * rng.choice([-1, 1], dim) * [[1], [-1]], 4)
    if kind == "zero":
        return {"kind": kind}, x0, np.zeros(dim), solution, np.zeros(dim)
    if kind == "affine":
        # M⁻¹ has a block −ρI + skew, so T is ρ-co-hypomonotone and not monotone, with 2ρ < λ.
        turns = np.kron(np.diag(rng.uniform(1.2, 2, dim // 2)), [[0, 1], [-1, 0]])
        basis = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
        M = np.round(basis @ np.linalg.inv(turns + np.diag([-0.2, -0.2] + [0.5] * (dim - 2))) @ basis.T, 4)
        s = np.round(rng.standard_normal(dim) / 2, 4)
        return {"kind": kind, "M": M.tolist(), "s": s.tolist()}, x0, M @ x0 + s, solution, M @ solution + s
    order = rng.permutation(dim)
    if kind == "l1":
        # F x⁰ is set so that two entries keep their signs, one leaves 0, one stays, one goes to 0, one crosses it.
        weight = short(rng.uniform(0.3, 0.6))
        x0 = np.round(np.abs(x0) * np.resize([1, -1, 0, 0, 0.03, 0.1], dim), 4)[order]
        xi0 = weight * np.where(x0 == 0, rng.uniform(-0.5, 0.5, dim), np.sign(x0))
        return {"kind": kind, "weight": weight}, x0, xi0, x0, weight * np.resize([2.5, -2.5, 2, 0, 0, -2.5], dim)[order]
    # The normal cone holds level·1 − slack. Below level 0, the positive entries to be projected sum to less than 1.
    level, zeros = {"simplex-small": (-0.1, 2), "simplex-inside": (-0.1, 0), "simplex-large": (0.4, 2)}[kind]
    points = rng.uniform(1, 2, (2, dim))
    points[0, :zeros] = points[1, 1 : 1 + zeros] = 0
    x0, solution = (points / points.sum(axis=1, keepdims=True))[:, order]
    x0_part, solution_part = (level - slack * (x == 0) for x, slack in ((x0, 0.05), (solution, 0.4)))
    return {"kind": "simplex"}, x0, x0_part, solution, solution_part


def _estimator_part(recipe: Recipe, name: str, rng: np.random.Generator) -> dict[str, Any]:
    def schedule(values: tuple[Any, ...] | None) -> list[Any] | None:
        return None if values is None else rng.permutation(np.resize(values, recipe.steps)).tolist()

    keys = ACCOUNTS[name].keys + ("mega",) * (recipe.mega is not None)
    return {"name": name} | {key: schedule(getattr(recipe, key)) for key in keys}
