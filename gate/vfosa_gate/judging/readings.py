"""A case as the reference solver runs it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa import formulas
from vfosa.estimators import SAGA, SVRG, Batch, Draw, Estimate, Estimator
from vfosa.estimators.catalogue import FAMILIES
from vfosa.estimators.saga import TableEstimate
from vfosa.estimators.sequences import Sequence
from vfosa.estimators.table import Table
from vfosa.methods import METHODS, Iteration, State
from vfosa.methods.parameters import Parameters
from vfosa.operators import FiniteSum, Operator
from vfosa.support.arrays import Array
from vfosa_gate.cases.edits import resolvent
from vfosa_gate.cases.problems import ESTIMATOR, MIXTURE, TANH, Case


class Components(FiniteSum):
    """A request's F_i, as the protocol defines them."""

    L = 1.0

    def __init__(self, F: dict[str, Any]) -> None:
        self.A, self.q, self._curved = np.array(F["A"], dtype=float), np.array(F["q"], dtype=float), F["kind"] == TANH
        self.n, self.dim = self.q.shape

    def codes(self, x: Array) -> Array:
        inner = (x @ self.A.reshape(-1, self.dim).T).reshape(len(x), self.n, self.dim) + self.q
        return np.asarray(np.einsum("nij,rni->rnj", self.A, np.tanh(inner)) if self._curved else inner)

    def encode(self, rows: Array, x: Array) -> Array:
        return self.codes(x).reshape(-1, self.dim).take(rows + self.n * np.arange(len(x))[:, None], axis=0)


class Mixture(Operator):
    """The expectation setting, in which a sample is one of the components. Only batches of it are evaluated."""

    def __init__(self, atoms: Components) -> None:
        self.atoms, self.dim, self.L = atoms, atoms.dim, atoms.L

    def __call__(self, x: Array) -> Array:
        return self.atoms(x)

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        raise NotImplementedError("the gate recovers draws, and makes none")

    def mean(self, x: Array, batch: Batch) -> Array:
        return self.atoms.mean(x, batch)


class SnapshotAtCurrent(SVRG):
    def update(self, F: Operator, k: int, x: Array, previous: Any, draw: Draw) -> Estimate:
        return super().update(F, k, x, replace(previous, x=x), draw)


class ZeroTable(SAGA):
    """F̃⁰ is the full mean, but the table starts empty."""

    def start(self, F: Any, x: Array, draw: Draw) -> Any:
        return TableEstimate(F(x), x, np.zeros(len(x)), Table(np.zeros((len(x), F.n, F.dim))), np.zeros_like(x))


class DrawnZeroTable(ZeroTable):
    """Step 0 is an ordinary one, from the empty table."""

    def start(self, F: Any, x: Array, draw: Draw) -> Any:
        return self.update(F, 0, x, super().start(F, x, draw), draw)


@dataclass(frozen=True)
class Probe(Iteration):
    """An estimator alone, asked at given points. Its state k shows F̃^{k−1}."""

    points: Array

    def start(self, x0: Array, xi0: Array | None = None) -> State:
        return State(0, np.zeros_like(x0), None)

    def step(self, state: State, draw: Draw) -> State:
        x = np.tile(self.points[state.k], (len(state.x), 1))
        estimate = self.estimator.estimate(self.F, state.k, x, state.estimate, draw)
        return State(state.k + 1, estimate.value, estimate)

    def measure(self, state: State) -> tuple[Array, Array]:
        raise NotImplementedError("an estimator alone has no residual")


@dataclass(frozen=True)
class Reading:
    """One account of what a candidate computes: a case, a form of its estimator, and perhaps a mistake."""

    case: Case
    form: str = "classic"
    patch: Callable[[Any], Any] = lambda method: method

    @classmethod
    def of(cls, case: Case, form: str) -> "Reading":
        # The move that step k sees was decided at the end of step k − 1, and perhaps sized there too.
        for key in {"coin-after": ("prob",), "coin-after-early": ("prob", "mega")}.get(form, ()):
            if values := case.estimator.get(key):
                case = replace(case, estimator=case.estimator | {key: values[:1] + values[:-1]})
        return cls(case, form)

    def method(self) -> Any:
        case, atoms = self.case, Components(self.case.F)
        F = Mixture(atoms) if case.F["kind"] == MIXTURE else atoms
        if case.method == ESTIMATOR:
            return self.patch(Probe(F, resolvent(case.T), self._estimator(), np.array(case.points)))
        parameters = Parameters(case.lam, case.mu, case.r, formulas.nu(case.mu), case.beta)
        return self.patch(METHODS[case.method](F, resolvent(case.T), self._estimator(), parameters))

    def start(self, method: Iteration, runs: int) -> State:
        return method.start(*(np.tile(np.array(v, dtype=float), (runs, 1)) for v in (self.case.x0, self.case.xi0)))

    def _estimator(self) -> Estimator:
        settings = dict(self.case.estimator)
        kind = FAMILIES[settings.pop("name")].kind
        # A request's schedules are valid, and checking them as a user's would take longer than the replay.
        settings = {key: None if values is None else _Given(tuple(values)) for key, values in settings.items()}
        if self.form.startswith("zero-table"):
            return (DrawnZeroTable if self.form.endswith("drawn") else ZeroTable)(**settings, replace=True)
        if kind is SAGA:
            settings |= {"form": self.form.removesuffix("-after"), "replace": True}
        estimator: Estimator = (SnapshotAtCurrent if self.form == "at-current" else kind)(**settings)
        return estimator


@dataclass(frozen=True)
class _Given(Sequence):
    values: tuple[float, ...]

    def __call__(self, k: int) -> float:
        return self.values[min(k, len(self.values) - 1)]
