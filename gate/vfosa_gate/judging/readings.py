"""A case as the reference solver runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vfosa import formulas, operators, resolvents
from vfosa.estimators import Batch, Estimator
from vfosa.estimators.catalogue import FAMILIES
from vfosa.methods import METHODS, Method, State
from vfosa.methods.parameters import Parameters
from vfosa.support.arrays import Array
from vfosa_gate.cases.problems import MIXTURE, Case


class Mixture(operators.Operator):
    """F(x, ξ) = A_ξ x + q_ξ, where ξ = i with probability ``weights[i]``."""

    def __init__(self, atoms: operators.Affine, weights: Array) -> None:
        self.atoms, self.weights, self.dim, self.L = atoms, weights, atoms.dim, atoms.L

    def __call__(self, x: Array) -> Array:
        return np.asarray(x @ np.tensordot(self.weights, self.atoms.A, 1).T + self.weights @ self.atoms.q)

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        return Batch(size, rng.choice(len(self.weights), (replicates, size), p=self.weights))

    def mean(self, x: Array, batch: Batch) -> Array:
        return self.atoms.mean(x, batch)


def resolvent(T: dict[str, Any]) -> resolvents.Resolvent:
    kinds: dict[str, Any] = {
        "zero": resolvents.Zero,
        "affine": resolvents.Affine,
        "l1": resolvents.L1,
        "simplex": resolvents.Simplex,
    }
    made: resolvents.Resolvent = kinds[T["kind"]](**{key: value for key, value in T.items() if key != "kind"})
    return made


@dataclass(frozen=True)
class Reading:
    """One account of what a candidate computes: a case, a form of SAGA, and perhaps a mistake."""

    case: Case
    form: str = "classic"
    patch: Callable[[Method], Method] = lambda method: method

    def method(self) -> Method:
        case = self.case
        atoms = operators.Affine(case.F["A"], case.F["q"])
        F = Mixture(atoms, np.array(case.F["weights"])) if case.F["kind"] == MIXTURE else atoms
        parameters = Parameters(case.lam, case.mu, case.r, formulas.nu(case.mu), case.beta)
        return self.patch(METHODS[case.method](F, resolvent(case.T), self._estimator(), parameters))

    def start(self, method: Method, runs: int) -> State:
        return method.start(np.tile(self.case.x0, (runs, 1)), np.tile(self.case.xi0, (runs, 1)))

    def _estimator(self) -> Estimator:
        settings = dict(self.case.estimator)
        name = settings.pop("name")
        if len(self.case.account.forms) > 1:
            settings |= {"form": self.form.removesuffix("-after"), "replace": True}
        estimator: Estimator = FAMILIES[name].kind(**settings)
        return estimator


def readings(case: Case) -> list[Reading]:
    return [Reading(case, form) for form in case.account.forms]
