"""The paper's symbols, and its parameters as the solver's own formulas give them."""

from dataclasses import dataclass
from typing import Any

import sympy

from vfosa import formulas
from vfosa.guarantee import hypotheses
from vfosa.methods.parameters import Parameters
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.statements import Compare, Formula
from vfosa_theory.proofs.kernel.terms import Expr, Name, ProofError, Vector
from vfosa_theory.proofs.paper.claims import each, eq, k

L, L_hat, rho, lam, mu, r, nu, beta, s, t = sympy.symbols("L Lhat rho lambda mu r nu beta s t")
beta_bar, Lambda = sympy.symbols("betabar Lambda")


def vectors(names: str) -> list[Vector]:
    return [Name(name, sympy.latex(sympy.Symbol(name)), "vector")() for name in names.split()]


def amounts(names: str) -> list[Expr]:
    """Random numbers."""
    return [Name(name, sympy.latex(sympy.Symbol(name)), "random")() for name in names.split()]


def sequence(id: str, sort: Any, latex: str | None = None) -> Name:
    return Name(id, latex or sympy.latex(sympy.Symbol(id)) + ("^{%0}" if sort == "vector" else "_{%0}"), sort, "k")


def partial_sums(sums: Name, term: Expr) -> dict[str, Formula]:
    """The hypotheses that make ``sums`` at k the sum of ``term`` over the steps before k."""
    return {f"{sums.id}_empty": eq(sums(0), 0), f"{sums.id}_grows": each(eq(sums(k + 1), sums(k) + term))}


_PLAIN: Parameters[Any] = Parameters(lam, mu, r, formulas.nu(mu), beta)
_T = Name("t", "t_{%0}", "number", "k", _PLAIN.t)
_W = Name("w", "w_{%0}", "number", "k", _PLAIN.w)
_ETA = Name("eta", r"\eta_{%0}", "number", "k", lambda k: formulas.eta(_T(k), beta, _PLAIN.nu))


@dataclass(frozen=True)
class _Shown(Parameters[Any]):
    """The same values, under their names."""

    def t(self, k: Any) -> Any:
        return _T(k)

    def w(self, k: Any) -> Any:
        return _W(k)

    def eta(self, k: Any) -> Any:
        return _ETA(k) if self.nu == _PLAIN.nu else super().eta(k)


@dataclass(frozen=True)
class _From(Parameters[Any]):
    def t(self, k: Any) -> Any:
        return sympy.expand(super().t(k))


def starting_at(first: Expr) -> Parameters[Any]:
    """Theorem 12's parameters, with t₀ = ``first``. One step of them stands for any step."""
    return _From(lam, mu, first / mu, formulas.nu(mu), beta)


P, ANY_NU = _Shown(lam, mu, r, formulas.nu(mu), beta), _Shown(lam, mu, r, nu, beta)
BETA_BAR = Name("betabar", r"\bar\beta", "number", "", lambda: formulas.beta_bar(L_hat, rho, lam))()
LAMBDA = Name("Lambda", r"\Lambda", "number", "", lambda: formulas.Lambda(L, L_hat))()
LEAST_BETA_BAR = beta / formulas.beta_max(sympy.S.One, mu)
"""The least β̄ for which Theorem 12 allows β."""
PRICE = formulas.error_price(beta, mu)


def compared(inequality: hypotheses.Inequality) -> Compare:
    return Compare(inequality.small, "<" if inequality.strict else "≤", inequality.large)


def _range(symbol: Any, inequality: hypotheses.Inequality, low: Expr = None, closed: bool = False) -> Range:
    """A hypothesis that is linear in ``symbol``, as its lower limit, or else as its upper one above ``low``."""
    [end] = sympy.solve(inequality.large - inequality.small, symbol)
    end = sympy.expand(end)
    if low is None:
        return Range(symbol, end, ends="()" if inequality.strict else "[)")
    return Range(symbol, low, end, "(["[closed] + "])"[inequality.strict])


ON_CONSTANTS, _ON_MOMENTUM = hypotheses.on_constants(L, rho, L_hat, lam), hypotheses.on_momentum(P)
MU = _range(mu, _ON_MOMENTUM["mu"], 0)
PARAMETERS: Region = (MU, _range(r, _ON_MOMENTUM["r"]), Range(beta, 0))
CONSTANTS: Region = (
    Range(L, 0),
    _range(L_hat, ON_CONSTANTS["L_hat"]),
    _range(rho, ON_CONSTANTS["L_hat_rho"], 0, closed=True),
    Range(lam, 0),
)


class Step:
    """A step k ≥ ``least``, as it is handed to the solver's code. A bare symbol would quietly say no to k == 7."""

    def __init__(self, term: Expr, least: int) -> None:
        self.term, self.least = term, least

    def _sympy_(self) -> Expr:
        return self.term

    def __add__(self, other: Any) -> Any:
        return Step(self.term + other, self.least + other) if isinstance(other, int) else self.term + other

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, Step):
            return bool(self.term == other.term)
        if other >= self.least:
            raise ProofError(f"the code asks whether the step is {other}, so one run cannot stand for all steps")
        return False

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        return hash(self.term)
