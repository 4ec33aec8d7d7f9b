"""The parameters that Algorithms 1 and 2 run with."""

from dataclasses import astuple, dataclass

from vfosa import formulas
from vfosa.support.arrays import Real


@dataclass(frozen=True)
class Parameters:
    """λ, μ, r, ν and β. A schedule holds them as fractions and the solver rounds them once."""

    lam: Real
    mu: Real
    r: Real
    nu: Real
    beta: Real

    def t(self, k: Real) -> Real:
        return formulas.t(k, self.mu, self.r)

    def eta(self, k: Real) -> Real:
        return formulas.eta(self.t(k), self.beta, self.nu)

    def w(self, k: Real) -> Real:
        return formulas.w(k, self.mu, self.r)

    def rounded(self) -> "Parameters":
        return Parameters(*map(float, astuple(self)))
