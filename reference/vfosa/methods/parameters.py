"""The parameters that Algorithms 1 and 2 run with."""

from dataclasses import astuple, dataclass
from typing import Generic

from vfosa import formulas
from vfosa.support.reals import Number


@dataclass(frozen=True)
class Parameters(Generic[Number]):
    """λ, μ, r, ν and β. A schedule holds them as fractions and the solver rounds them once."""

    lam: Number
    mu: Number
    r: Number
    nu: Number
    beta: Number

    def t(self, k: int | Number) -> Number:
        return formulas.t(k, self.mu, self.r)

    def eta(self, k: int | Number) -> Number:
        return formulas.eta(self.t(k), self.beta, self.nu)

    def w(self, k: int | Number) -> Number:
        return formulas.w(k, self.mu, self.r)

    def rounded(self) -> "Parameters[float]":
        return Parameters(*map(float, astuple(self)))
