"""Both methods are instances of the common scheme. Their recursions are what the solver's own `step` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from vfosa.estimators import Draw
from vfosa.guarantee import hypotheses
from vfosa.methods import METHODS
from vfosa_theory.proofs.kernel.scope import Scope
from vfosa_theory.proofs.kernel.statements import ForAll, Formula, Holds, same
from vfosa_theory.proofs.kernel.terms import ZERO, Expr, Name, ProofError, Vector, norm2
from vfosa_theory.proofs.paper import lemma3
from vfosa_theory.proofs.paper.assumptions import (
    ASSUMPTIONS,
    VR_PROPERTY,
    F,
    change,
    error,
    is_residual,
    is_solution,
    on_F,
    resolves,
    spread,
)
from vfosa_theory.proofs.paper.claims import Claim, Parts, Q, at, each, for_all, k, le, lt, proved, put, use
from vfosa_theory.proofs.paper.classical import g, u, x, x_star, z
from vfosa_theory.proofs.paper.notation import (
    BETA_BAR,
    CONSTANTS,
    LAMBDA,
    LEAST_BETA_BAR,
    ON_CONSTANTS,
    PARAMETERS,
    Lambda,
    P,
    Step,
    beta_bar,
    compared,
    lam,
    rho,
    sequence,
)
from vfosa_theory.proofs.paper.scheme import CONDITIONS, PATH, VR_BINDERS, G, X, Z, e

estimate = sequence("Ftilde", "vector", r"\widetilde F^{%0}")
w, s = sequence("w", "vector"), sequence("s", "vector")
_PROBLEM: dict[str, Formula] = ASSUMPTIONS | {
    "solution": is_solution(x_star),
    "steps": compared(ON_CONSTANTS["lam_lower"]),
    "beta": compared(hypotheses.on_beta(P, BETA_BAR)),
}


_LAST, _DRAW = SimpleNamespace(value=estimate(k - 1)), Draw()


def _stepped(method: Any, **iterates: Vector) -> Any:
    after = method.step(SimpleNamespace(k=Step(k, 0), estimate=_LAST, **iterates), _DRAW)
    if after.estimate is _LAST or after.estimate is None:
        raise ProofError("the step does not hand its estimate on")
    return after


def _solver(name: str, result: Vector) -> tuple[Any, list[Holds]]:
    """The solver's method on terms. Its resolvent returns ``result``, and notes what that asserts."""
    asserted: list[Holds] = []

    def J(v: Vector, length: Expr) -> Vector:
        asserted.append(resolves(result, v, length))
        return result

    def estimated(_: Any, step: Step, point: Vector, previous: Any, draw: Draw) -> Any:
        """Only a call with x^k, the last estimate and this step's draw gives the estimate of the theorem."""
        right = point == x(step) and previous is _LAST and draw is _DRAW
        return SimpleNamespace(value=estimate(step) if right else F(point))

    kind: Any = METHODS[name]
    return kind(None, J, SimpleNamespace(estimate=estimated), P), asserted


@dataclass(frozen=True)
class Method:
    """A run of one method on a problem, and what the scheme's sequences are for it."""

    names: tuple[Name, ...]
    run: dict[str, Formula]
    sequences: dict[Any, Any]

    @property
    def values(self) -> dict[Any, Any]:
        return self.sequences | {
            beta_bar: BETA_BAR,
            Lambda: LAMBDA,
            error: lambda k: norm2(estimate(k) - F(x(k))),
            change: lambda k: spread(x(k + 1), x(k)),
        }

    def statement(self, *binders: Any, given: Parts, then: Parts) -> ForAll:
        """One about the scheme's sequences, said of this run."""
        given = _PROBLEM | self.run | put(given, self.values)
        return for_all(
            *CONSTANTS,
            *PARAMETERS,
            F,
            spread,
            x_star,
            estimate,
            *self.names,
            *binders,
            given=given,
            then=put(then, self.values),
        )

    def theorem(self, *binders: Any, given: Parts, then: Parts) -> ForAll:
        """The same, under Definition 4 and the conditions on Γ."""
        return self.statement(*VR_BINDERS, *binders, given={**VR_PROPERTY, **CONDITIONS, **given}, then=then)

    def is_scheme(self, id: str, place: str, text: str) -> Callable[[Callable[[Scope], None]], Claim]:
        return proved(id, place, text, self.statement(given={}, then={"range": le(LEAST_BETA_BAR, beta_bar)} | PATH))


def _forward_backward() -> Method:
    method, asserted = _solver("fbs", w(k))
    first, after = method.start(x(0)), _stepped(method, x=x(k), z=z(k))
    [resolvent] = asserted
    run: dict[str, Formula] = {
        "z_start": same(z(0), first.z),
        "resolvent": each(resolvent),
        "x_step": each(same(x(after.k), after.x)),
        "z_step": each(same(z(after.k), after.z)),
        "residual": each(is_residual(g(k), x(k))),
    }
    sequences = {X: lambda k: x(k) - x_star, Z: lambda k: z(k) - x_star, G: g, e: lambda k: (x(k) - w(k)) / lam - g(k)}
    return Method((x, z, w, g), run, sequences)


def _backward_forward() -> Method:
    (method, asserted), (starter, at_start) = _solver("bfs", x(k + 1)), _solver("bfs", x(0))
    first, after = starter.start(u(0)), _stepped(method, x=x(k), u=u(k), s=s(k))
    [resolvent], [first_resolvent] = asserted, at_start
    run: dict[str, Formula] = {
        "z_start": same(s(0), first.s),
        "first_resolvent": first_resolvent,
        "x_step": each(same(u(after.k), after.u)),
        "z_step": each(same(s(after.k), after.s)),
        "resolvent": each(resolvent),
    }
    u_star = method.limit(x_star, F(x_star))
    sequences = {
        X: lambda k: u(k) - u_star,
        Z: lambda k: s(k) - u_star,
        G: lambda k: method.residual(SimpleNamespace(x=x(k), u=u(k)), F(x(k)))[0],
        e: lambda k: estimate(k) - F(x(k)),
    }
    return Method((x, u, s), run, sequences)


FORWARD, BACKWARD = _forward_backward(), _backward_forward()


def _common(p: Scope) -> None:
    p.derive("range", "beta")
    p.derive(lt(rho, lam), (Q(1, 2), "steps"))
    p.derive("start", "z_start")
    for label, own in (("X_step", "x_step"), ("Z_step", "z_step")):
        p.show(label, lambda q, own=own: q.derive("", at(q, own)))  # type: ignore[misc]
    p.show("change_sign", lambda q: q.derive("", (1, on_F(q, x(k + 1), x(k))[0])))


@FORWARD.is_scheme("lemma9.step", "Lemma 9", "The solver's VFOSA+, with g^k = G_λx^k, is an instance of the scheme.")
def forward_is_scheme(p: Scope) -> None:
    def from_lemma3(q: Scope, first: Expr, y: Vector, Gy: Vector, part: str) -> None:
        at(q, "residual", first), at(q, "residual")
        found = use(q, lemma3.forward_backward, {lemma3.x: x(first), lemma3.Gx: g(first), lemma3.y: y, lemma3.Gy: Gy})
        q.derive("", (1, found[part]))

    def small_error(q: Scope) -> None:
        at(q, "resolvent"), at(q, "residual")
        ends = {lemma3.x: w(k), lemma3.y: x(k) - lam * g(k)}
        starts = {lemma3.u: x(k) - lam * estimate(k), lemma3.v: x(k) - lam * F(x(k))}
        q.derive("", (1 / lam**2, use(q, lemma3.nonexpansive, ends | starts)))

    _common(p)
    p.derive(le(rho, lam / 2), "steps")
    p.show("between", lambda q: from_lemma3(q, k + 1, x(k), g(k), "paying"))
    p.show("toward", lambda q: from_lemma3(q, k, x_star, ZERO, "plain"))
    p.show("error", small_error)


def shadows(p: Scope) -> Any:
    """x^k = J_{λT}u^k for every k."""
    return p.induction(each(resolves(x(k), u(k))), None, lambda q: q.derive("", at(q, "resolvent"), at(q, "x_step")))


@BACKWARD.is_scheme("theorem25.step", "Theorem 25", "The solver's VFOSA− is one too, with u* = x* − λFx*.")
def backward_is_scheme(p: Scope) -> None:
    def from_lemma3(q: Scope, first: Expr, y: Vector, v: Vector, part: str) -> None:
        at(q, shadow, first), at(q, shadow)
        found = use(q, lemma3.backward_forward, {lemma3.x: x(first), lemma3.u: u(first), lemma3.y: y, lemma3.v: v})
        q.derive("", (1, found[part]))

    _common(p)
    shadow = shadows(p)
    p.show("between", lambda q: from_lemma3(q, k + 1, x(k), u(k), "paying"))
    p.show("toward", lambda q: from_lemma3(q, k, x_star, x_star - lam * F(x_star), "plain"))


def for_method(method: Method, general: Claim, id: str, place: str, text: str) -> Claim:
    """A claim about the scheme, said of one method."""
    binders = [b for b in general.sentence.binders if isinstance(b, Name) and b not in {*method.values, *VR_BINDERS}]
    given = {label: part for label, part in general.sentence.premises if label not in PATH}

    def argument(p: Scope) -> None:
        use(p, forward_is_scheme if method is FORWARD else backward_is_scheme)
        use(p, general, method.values)

    return proved(id, place, text, method.theorem(*binders, given=given, then=dict(general.sentence.conclusions)))(
        argument
    )
