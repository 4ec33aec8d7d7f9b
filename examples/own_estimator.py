"""A new estimator with claimed constants, put through the VR check, the conditions and the solver."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import vfosa
import vfosa_theory
from vfosa.estimators import Draw, Estimate, Estimator


@dataclass(frozen=True)
class Lazy(Estimator):
    """F̃^k = Fx^k with probability p, and else the last estimate, unchanged.

    With e the last error, Young's inequality gives E‖error‖² ≤ (1 − p)[(1 + p)‖e‖² + (1 + 1/p)‖Fx^k − Fx^{k−1}‖²].
    """

    p: Fraction
    boast: int = 1
    """Above 1, the claimed Θ is too small."""

    def draw(self, F, k, rng, replicates):
        return Draw(coin=rng.random(replicates) < float(self.p)) if k else Draw()

    def update(self, F, k, x, previous, draw):
        value = np.where(draw.coin[:, None], F(x), previous.value)
        return Estimate(value, x, previous.calls + F.n * draw.coin)

    def kappa(self, k, n):
        return self.p**2

    def Theta(self, k, n):
        return (1 - self.p**2) / self.p / self.boast


honest, boastful = Lazy(Fraction(9, 10)), Lazy(Fraction(9, 10), boast=4)

if __name__ == "__main__":
    for estimator in (honest, boastful):
        check = vfosa_theory.check_vr(estimator)
        print(f"{estimator}: {check.status}. {check.message}")
        assert check.passed == (estimator is honest)

    settings = {"estimator": honest, "beta": "1/20", "r": 10}
    print(vfosa_theory.check(n=64, L=1, rho="1/4", **settings).explanation)
    solution = vfosa.solve(vfosa.instances.generate("affine").problem, iterations=1000, **settings)
    print(f"residual {solution.residual:.2g}. {solution.guarantee}")
    assert solution.guaranteed
