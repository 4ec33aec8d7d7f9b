"""`audit`: search a user's operators for points that violate Assumption 1.1 or 1.2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from vfosa import Problem
from vfosa.instances import Instance
from vfosa.operators import Affine, FiniteSum, Function, Operator, Stochastic
from vfosa.support.arrays import Array, inner, squared_norm
from vfosa.support.progress import long_call
from vfosa.support.validation import InputError, finite_array, positive, whole
from vfosa_theory.empirical.ascent import ascend, top_direction
from vfosa_theory.empirical.confidence import lower_bound
from vfosa_theory.results import Check, Result, verdict

Forms: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""For pairs of points: the two sides of ``left ≤ constant · right``, and the size of round-off in ``right``."""
_BASES, _AXES, _KRYLOV = 8, 64, 120
_WIDEST_JACOBIAN, _WORK = 3000, 2 * 10**8
_NOISE = 1e-12
_VARIANCE_SAMPLES, _VARIANCE_LEVEL = 500, 1e-6


@dataclass(frozen=True)
class Violation:
    assumption: str
    x: Array
    y: Array | None
    """For Assumption 1.1(iii), x and y are inputs of the resolvent."""
    message: str


_Found = tuple[float, Violation | None]
"""A lower bound on a constant, and the points against the stated one."""


@dataclass(frozen=True, repr=False)
class Audit(Result):
    """The constants are lower bounds. That no violation was found does not show that there is none."""

    L: float
    rho: float
    sigma: float | None
    violations: tuple[Violation, ...]
    complete: bool = True
    """False if it was interrupted."""

    @property
    def passed(self) -> bool:
        return self.complete and not self.violations

    @property
    def checks(self) -> list[Check]:
        found = [
            Check(
                f"audit.{v.assumption}",
                "failed",
                "a witness",
                f"Assumption {v.assumption} fails: {v.message}.",
                {"x": v.x, "y": v.y},
            )
            for v in self.violations
        ]
        needs = f"L ≥ {self.L:.6g}, ρ ≥ {self.rho:.6g}" + ("" if self.sigma is None else f", σ ≥ {self.sigma:.6g}")
        message = f"No points were found against Assumptions 1.1 and 1.2. The problem needs {needs}."
        message = message if self.complete else f"It was interrupted. So far the problem needs {needs}."
        return found or [Check("audit.assumptions", verdict(False, self.complete), "a search, not a proof", message)]


@dataclass
class _Search:
    """The largest left/right of an operator, with the pair of points that gives it."""

    operator: Callable[[Array], Array]
    forms: Forms
    quadratic: Callable[[Array, Array], tuple[Array, Array]]
    """The two forms on a basis, from its rows and the changes that they make in the operator."""
    work: int
    """About how many operations one evaluation of ``forms`` takes."""
    rng: np.random.Generator
    best: tuple[float, Array, Array] | None = None

    def consider(self, x: Array, offsets: Array) -> Array:
        points = np.tile(x, (len(offsets), 1))
        left, right, noise = self.forms(points + offsets, points)
        _require_finite(left, right)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(left > 0, left / np.maximum(right + noise, 0), 0)
        if self.best is None or ratios.max() > self.best[0]:
            self.best = (float(ratios.max()), x + offsets[ratios.argmax()], x)
        return np.stack([left, right, ratios])

    def _directions(self, base: Array, length: float) -> list[Array]:
        """The worst directions of the operator's derivative J, by Rayleigh–Ritz on a Krylov space.

        The space comes from J + Jᵀ where all of J can be had by differences, and else from J alone.
        """
        dim, at_base = len(base), self.operator(base[None])

        def change(rows: Array) -> Array:
            return np.asarray((self.operator(base + length * rows) - at_base) / length)

        transposed = change(np.eye(dim)) if dim <= _WIDEST_JACOBIAN and dim * self.work <= 25 * _WORK else None
        if transposed is not None and dim <= 2 * _KRYLOV:
            basis, images = np.eye(dim), transposed
        else:
            size = min(dim, _KRYLOV, max(8, 25 * _WORK // self.work))
            basis, images, new = np.zeros((size, dim)), np.zeros((size, dim)), self.rng.standard_normal(dim)
            for i in range(size):
                new += 1e-9 * np.linalg.norm(new) * self.rng.standard_normal(dim) + 1e-200  # the space may be exhausted
                new /= np.abs(new).max()
                for _ in range(2):
                    new -= basis[:i].T @ (basis[:i] @ new)
                basis[i] = new / np.linalg.norm(new)
                images[i] = change(basis[i : i + 1])[0] if transposed is None else basis[i] @ transposed
                new = images[i] + (0 if transposed is None else transposed @ basis[i])
                new = new if new.any() else self.rng.standard_normal(dim)
        _require_finite(images)
        left, right = ((form + form.T) / 2 for form in self.quadratic(basis, images))
        extremes = np.linalg.eigh(left)[1][:, -1], np.linalg.eigh(right)[1][:, 0]
        return [vector @ basis for vector in (top_direction(left, right), *extremes)]

    def run(self, center: Array, scale: float) -> tuple[float, Array, Array]:
        rng, dim = self.rng, len(center)
        for index in range(_BASES):
            base = center + scale * (index > 0) * 2.0 ** (index - _BASES + 2) * rng.standard_normal(dim)
            chosen = rng.permutation(dim)[: max(4, min(_AXES, _WORK // self.work))]
            axes = np.zeros((len(chosen), dim))
            axes[np.arange(len(chosen)), chosen] = 1
            directions = np.vstack([axes, rng.standard_normal((8, dim)) / np.sqrt(dim)])
            self.consider(base, 3 * scale * directions)
            if index < 2 or not self._is_affine(center, base):
                directions = np.vstack([directions, self._directions(base, scale / 1000)])
            direction = directions[self.consider(base, scale / 1000 * directions)[2].argmax()]
            if index < 2 or dim * self.work < _WORK // 50:
                # The derivative of the mean does not see how the components differ. This climbs the true forms.
                forms, width = partial(self._sides, base), max(1, min(dim, _WORK // (20 * self.work)))
                direction = ascend(forms, scale / 1000 * direction, rng, 20, width) * 1000 / scale
            self.consider(base, scale * np.outer([1e-3, -1e-3, 0.1, 1], direction))
            assert self.best is not None
            if self.best[0] == np.inf:
                break
        assert self.best is not None
        return self.best

    def _sides(self, base: Array, offsets: Array) -> tuple[Array, Array]:
        left, right, _ = self.consider(base, offsets)
        return left, right

    def _is_affine(self, x: Array, y: Array) -> bool:
        one, two, between = self.operator(np.array([x, y, (x + 2 * y) / 3]))
        return bool(np.abs((one + 2 * two) / 3 - between).max() <= 1e-10 * np.abs([one, two]).max())


def _require_finite(*values: Array) -> None:
    if not all(np.isfinite(value).all() for value in values):
        raise InputError("an operator returned NaN or infinity; choose a center and scale inside its domain")


def _work(F: Operator) -> int:
    each = F.row_entries if isinstance(F, FiniteSum) else F.dim
    return (
        (F.n or 1)
        * (each + 5000 * isinstance(F, Function | Stochastic))
        * (F.dim // 16 + 1 if isinstance(F, Affine) else 1)
    )


def _co_coercivity(F: Operator) -> Forms:
    def forms(x: Array, y: Array) -> tuple[Array, Array, Array]:
        Fx, Fy = F(x), F(y)
        # For a Python oracle only the mean is known, and by Jensen's inequality it must pass as well.
        spread = squared_norm(Fx - Fy) if isinstance(F, Stochastic) else F.mean_square_difference(x, y)
        size = np.sqrt(squared_norm(Fx) + squared_norm(Fy) + F.L**2 * squared_norm(x))
        return spread, inner(Fx - Fy, x - y), _NOISE * size * np.sqrt(squared_norm(x - y))

    return forms


def audit(problem: Problem | Instance, *, center: Any = None, scale: float = 1.0, seed: int = 0) -> Audit:
    """Search for points that contradict the stated L, ρ or σ.

    Args:
        problem: Whose F and T are on trial.
        center: The points lie around this; 0 by default.
        scale: They lie within a few times this of it, in each coordinate.
        seed: Of the search.

    Returns:
        Lower bounds ``L``, ``rho`` and ``sigma``, and the ``violations`` found. It has ``passed`` if there are none.

    Examples:
        >>> import vfosa
        >>> F = vfosa.operators.Function(lambda x: 3 * x, dim=2, L=1)
        >>> round(audit(vfosa.Problem(F)).L, 6)
        3.0
    """
    problem = problem.problem if isinstance(problem, Instance) else problem
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a vfosa.Problem or an Instance, not {type(problem).__name__}")
    F, rng = problem.F, np.random.default_rng(whole("seed", seed, 0))
    center = np.zeros(F.dim) if center is None else finite_array("center", center, (F.dim,))
    if not F.knows_mean:
        raise InputError("an audit needs the exact mean of F")
    found: dict[str, Any] = {"L": 0.0, "rho": 0.0, "sigma": None}
    violations: list[Violation] = []
    searches = {"L": _least_L, "rho": _least_rho} | ({"sigma": _least_sigma} if F.n is None else {})
    with long_call() as (show, caught):
        for place, (name, search) in enumerate(searches.items()):
            show(place / len(searches), f"the least {name}")
            found[name], violation = search(problem, center, positive("scale", scale), rng)
            violations += [violation] if violation else []
    return Audit(**found, violations=tuple(violations), complete=not caught)


def _least_L(problem: Problem, center: Array, scale: float, rng: np.random.Generator) -> _Found:
    F = problem.F
    L, x, y = _Search(F, _co_coercivity(F), lambda d, Jd: (Jd @ Jd.T, d @ Jd.T), _work(F), rng).run(center, scale)
    if L > F.L * (1 + 1e-6):
        spread, product, _ = (float(side[0]) for side in _co_coercivity(F)(x[None], y[None]))
        message = f"E‖F(x, ξ) − F(y, ξ)‖² = {spread:.6g} exceeds L·⟨Fx − Fy, x − y⟩ = {F.L:.6g} × {product:.6g}"
        return L, Violation("1.2", x, y, message)
    return L, None


def _least_rho(problem: Problem, center: Array, scale: float, rng: np.random.Generator) -> _Found:
    F, T = problem.F, problem.T
    step = max(1 / F.L, 2 * (T.rho or 0))

    def graph(v: Array, w: Array) -> tuple[Array, Array, Array]:
        moved = T(v, step) - T(w, step)
        element = (v - w - moved) / step
        noise = _NOISE * np.sqrt(squared_norm(v) + squared_norm(w)) * np.sqrt(squared_norm(v - w)) / step
        return -inner(element, moved) - noise, squared_norm(element), noise / step

    def on_basis(v: Array, moved: Array) -> tuple[Array, Array]:
        element = (v - moved) / step
        return -element @ moved.T, element @ element.T + 1e-14 * np.eye(len(v)) / step**2

    rho, v, w = _Search(lambda v: T(v, step), graph, on_basis, 5000 + 20 * F.dim, rng).run(center, scale)
    if T.rho is not None and rho > T.rho * (1 + 1e-6):
        return rho, Violation("1.1(iii)", v, w, f"at step {step:.6g} this pair needs ρ ≥ {rho:.6g}, not {T.rho:.6g}")
    return rho, None


def _least_sigma(problem: Problem, center: Array, scale: float, rng: np.random.Generator) -> _Found:
    F = problem.F
    points = center + scale * np.geomspace(0.01, 1000, _BASES)[:, None] * rng.standard_normal((_BASES, F.dim))
    repeated = np.tile(points, (_VARIANCE_SAMPLES, 1))
    errors = squared_norm(F.mean(repeated, F.sample(rng, len(repeated), 1)) - F(repeated))
    variances = lower_bound(errors.reshape(-1, _BASES), _VARIANCE_LEVEL / _BASES)
    most = float(variances.max())
    message = f"the variance here is at least {most:.6g} (level {_VARIANCE_LEVEL:g}), not {F.variance:.6g}"
    return most**0.5, Violation("1.1(ii)", points[variances.argmax()], None, message) if most > F.variance else None
