"""The symbols and ranges that claims share, and the solver's own code made to run on them."""

from types import SimpleNamespace
from typing import Any

import sympy

from vfosa import formulas
from vfosa.estimators import Draw
from vfosa.methods import METHODS
from vfosa.methods.parameters import Parameters
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.lyapunov import Lyapunov, theorem_s

Q = sympy.Rational
k, mu, r, nu, beta, lam, s, beta_bar, Lambda = sympy.symbols("k mu r nu beta lambda s beta_bar Lambda")
x, z, g, h, e = sympy.symbols("x z g h e")
"""The vectors x^k − x*, z^k − x*, G_λx^k, G_λx^{k+1} and G̃^k − G_λx^k."""


def positive(*symbols: Any) -> Region:
    return tuple(Range(symbol, 0) for symbol in symbols)


def at_least(symbol: Any, low: Expr) -> Range:
    return Range(symbol, low, ends="[)")


def theorem_parameters() -> Parameters[Expr]:
    return Parameters(lam, mu, r, formulas.nu(mu), beta)


def theorem_lyapunov() -> Lyapunov:
    return Lyapunov(theorem_parameters(), theorem_s(mu))


def theorem_region(first_k: int | None = 0, mu_range: Range | None = None) -> Region:
    """Theorem 12's range of μ, r and β, and all k ≥ ``first_k``."""
    steps = () if first_k is None else (at_least(k, first_k),)
    return (mu_range or Range(mu, 0, Q(2, 3)), at_least(r, formulas.least_r(mu)), Range(beta, 0), *steps)


def least_beta_bar() -> Expr:
    """The least β̄ for which Theorem 12 allows β. Co-coercivity with a larger β̄ implies it with this one."""
    return beta / formulas.beta_max(1, mu)


def run_step(name: str, p: Parameters[Expr], J: Any, F_tilde: Expr, **iterates: Expr) -> Any:
    """The solver's own step of either method, on symbols."""
    estimator = SimpleNamespace(estimate=lambda *arguments: SimpleNamespace(value=F_tilde))
    method: Any = METHODS[name]
    return method(None, J, estimator, p).step(SimpleNamespace(estimate=None, **iterates), Draw())


def step(p: Parameters[Expr], k: Expr, x: Expr, z: Expr, G_tilde: Expr) -> tuple[Expr, Expr]:
    """x^{k+1} and z^{k+1} from G̃^k. By claim lemma9.step they depend on F̃ and T only through G̃^k."""
    state = run_step("fbs", p, lambda v, lam: v, G_tilde, k=k, x=x, z=z)
    return state.x, state.z


def symbolic(kind: Any, **settings: Any) -> Any:
    """An estimator whose settings are symbols. A pair gives a sequence's values at steps 0 and 1."""
    estimator = object.__new__(kind)
    for name, value in settings.items():
        if name != "alpha" and isinstance(value, sympy.Expr | tuple):
            value = (value if isinstance(value, tuple) else (value, value)).__getitem__
        object.__setattr__(estimator, name, value)
    return estimator
