"""From one step to all steps, in expectation: the bound and the sums of Theorems 12 and 25, for the common scheme."""

from typing import Any

import sympy

from vfosa import formulas
from vfosa_theory.proofs.kernel.scope import Scope
from vfosa_theory.proofs.kernel.terms import E, Expr, Name, norm2
from vfosa_theory.proofs.lyapunov import residual_weight
from vfosa_theory.proofs.paper.assumptions import Delta, Gamma, Theta, change, error, kappa, noise
from vfosa_theory.proofs.paper.claims import (
    at,
    by,
    each,
    for_all,
    index,
    k,
    le,
    lt,
    positive,
    proved,
    stepwise,
    use,
)
from vfosa_theory.proofs.paper.descent import V_after, along_a_path, gains_at
from vfosa_theory.proofs.paper.notation import (
    LEAST_BETA_BAR,
    PARAMETERS,
    PRICE,
    Lambda,
    P,
    beta,
    beta_bar,
    mu,
    partial_sums,
    r,
    sequence,
)
from vfosa_theory.proofs.paper.scheme import BINDERS, CONDITIONS, HYPOTHESES, G, X, kappa_needed

Gamma0, Gamma1, kappa1 = sympy.symbols("Gamma_0 Gamma_1 kappa")
B, spent = sequence("B", "number", "B_{<%0}"), sequence("S", "number", "S_{<%0}")
Psi0_squared = Name(
    "Psi", r"\Psi_0^2", "random", "vv", lambda g, x: formulas.Psi0_squared(mu, r, beta, E(norm2(g)), E(norm2(x)))
)
PSI, E0_SQUARED = Psi0_squared(G(0), X(0)), formulas.E0_squared(mu, r, beta, Gamma(0), noise(0))


def B_term(k: Expr) -> Expr:
    return formulas.B_term(k, mu, r, beta, Gamma(k), noise(k))


@proved(
    "theorem12.kappa",
    "Theorem 12",
    "What the condition on κ_{k+1} gives, with Γ₀ and Γ₁ for Γ_k and Γ_{k+1}. So it is needed for k ≥ 1 alone.",
    for_all(
        *PARAMETERS, index(), *positive(Gamma0, Gamma1), kappa1,
        given={"least": le(kappa_needed(k + 1, Gamma0, Gamma1), kappa1), "most": le(kappa1, 1)},
        then={
            "price": le(((1 - kappa1) * Gamma1 + PRICE) * P.w(k + 1), Gamma0 * P.w(k)),
            "room": le(PRICE * P.w(k + 1), Gamma0 * P.w(k)),
        },
    ),
)  # fmt: skip
def price_of_errors(p: Scope) -> None:
    weight = Gamma1 * P.w(k + 1)
    p.derive("room", (1, p.derive("price", (weight, "least"))), (weight, "most"))


def parts_gained(k: Expr) -> list[tuple[Expr, Expr]]:
    """The weights and the quantities that step k gains in expectation."""
    return [*((weight, E(norm2(root))) for weight, root in gains_at(k)), (beta / (2 * mu) * P.w(k + 1), E(error(k)))]


gained = Name("gained", r"\mathcal G_{%0}", "random", "k", lambda k: sum(a * b for a, b in parts_gained(k)))
potential = Name(
    "P",
    r"\mathcal P_{%0}",
    "random",
    "k",
    lambda k: (
        E(V_after(k)) + (Gamma(k) * P.w(k) - PRICE * P.w(k + 1)) / 2 * E(Delta(k)) + Lambda * P.w(k + 1) * E(change(k))
    ),
)


def error_sign(p: Scope, step: Expr = k) -> Any:
    return p.derive(le(0, E(error(step))), (1, p.expect(at(p, "error", step))))


def _signs(p: Scope) -> tuple[Any, Any, dict[str, Any]]:
    """0 ≤ EΔ_k, 0 ≤ EĒ_{k+1}, and the price of errors."""
    Delta_sign = p.derive(le(0, E(Delta(k))), (1, error_sign(p)), (1, p.expect(at(p, "vr_error"))))
    for label, step in (("Gamma_sign", k), ("Gamma_sign", k + 1), ("kappa_least", k), ("kappa_most", k)):
        at(p, label, step)
    prices = use(p, price_of_errors, {Gamma0: Gamma(k), Gamma1: Gamma(k + 1), kappa1: kappa(k + 1)})
    return Delta_sign, p.expect(at(p, "change_sign")), prices


@proved(
    "theorem12.potential",
    "Theorem 12",
    "Lemma 11 for the enlarged function: with Definition 4 and the two conditions on Γ, it falls in expectation.",
    for_all(
        *BINDERS,
        given=HYPOTHESES,
        then={
            "first": le(potential(0) + gained(0), beta * (PSI + B_term(0))),
            "later": each(le(potential(k + 1) + gained(k + 1), potential(k) + beta * B_term(k + 1))),
            "floor": each(le(beta * P.t(k) ** 2 / 2 * E(norm2(G(k + 1))), potential(k))),
            "gained_sign": each(le(0, gained(k))),
        },
    ),
)
def expected_descent(p: Scope) -> None:
    path = use(p, along_a_path)

    def errors(q: Scope, step: Expr) -> tuple[Expr, Any]:
        return PRICE / 2 * P.w(step + 1), q.expect(at(q, "vr_error", step))

    def later(q: Scope) -> None:
        (Delta_sign, change_sign, prices), w = _signs(q), P.w(k + 1)
        q.derive(
            "",
            (1, q.expect(at(q, path["later"]))),
            errors(q, k + 1),
            (Gamma(k + 1) * w / 2, q.expect(at(q, "vr_step"))),
            (sympy.S.Half, prices["price"], Delta_sign),
            (w / 2, at(q, "budget"), change_sign),
            bounds=[at(q, "Gamma_sign", k + 1)],
        )

    def floor(q: Scope) -> None:
        Delta_sign, change_sign, prices = _signs(q)
        given = (sympy.S.Half, prices["room"], Delta_sign), (Lambda * P.w(k + 1), change_sign)
        q.derive("", (1, q.expect(at(q, path["floor"]))), *given)

    given = (1, p.expect(use(p, path["first"]))), errors(p, 0), (Gamma(0) * P.w(0) / 2, "vr_start")
    p.derive("first", *given, bounds=[at(p, "Gamma_sign", 0)])
    p.show("later", later)
    p.show("floor", floor)
    p.show("gained_sign", lambda q: q.derive("", *spare_gains(q)))


def spare_gains(p: Scope, but: int | None = None) -> list[tuple[Expr, Any]]:
    """Each part of the gain is non-negative."""
    error_sign(p)
    return [(weight, p.show(le(0, part))) for place, (weight, part) in enumerate(parts_gained(k)) if place != but]


NOISE_SUMS = partial_sums(B, B_term(k))


@proved(
    "theorem12.invariant",
    "Theorem 12",
    "By induction, the residual and any sum S of gains stay below β(Ψ₀² + B). Here B is the proof's own sum.",
    for_all(
        *BINDERS,
        B,
        spent,
        given=HYPOTHESES
        | NOISE_SUMS
        | {"S_empty": le(spent(0), 0), "S_grows": each(le(spent(k + 1), spent(k) + gained(k)))},
        then=each(le(beta * P.t(k) ** 2 / 2 * E(norm2(G(k + 1))) + spent(k + 1), beta * (PSI + B(k + 1)))),
    ),
)
def invariant(p: Scope) -> None:
    falls = use(p, expected_descent)

    def base(q: Scope) -> None:
        sums = (1, "S_empty"), (1, at(q, "S_grows", 0)), (-beta, "B_empty"), (-beta, at(q, "B_grows", 0))
        q.derive("", (1, falls["first"]), *sums)

    def step(q: Scope) -> None:
        sums = (1, at(q, "S_grows", k + 1)), (-beta, at(q, "B_grows", k + 1))
        q.derive("", (1, "before"), (1, at(q, falls["later"])), *sums)

    held = p.induction(each(le(potential(k) + spent(k + 1), beta * (PSI + B(k + 1)))), base, step)
    p.show("", stepwise((1, held), (1, falls["floor"])))


def energy(k: Expr) -> Expr:
    return PSI + E0_SQUARED + B(k)


def _start_noise(p: Scope) -> Any:
    return p.derive(le(0, E0_SQUARED), bounds=[at(p, "Gamma_sign", 0), at(p, "noise_sign", 0)])


@proved(
    "theorem12.rate",
    "Theorem 12",
    "The O(1/k²) bound for the common scheme.",
    for_all(
        *BINDERS, B,
        given=HYPOTHESES | NOISE_SUMS,
        then=each(le(E(norm2(G(k))), formulas.residual_bound(k, mu, r, energy(k)))),
    ),
)  # fmt: skip
def rate(p: Scope) -> None:
    start, sign = _start_noise(p), use(p, expected_descent)["gained_sign"]
    held = use(p, invariant, {spent: lambda k: 0}, S_grows=stepwise((1, sign)))
    first, later = 2 / P.t(-1) ** 2, 2 / P.t(k) ** 2
    p.induction(
        "", by((first, start), (-first, "B_empty")), lambda q: q.derive("", (later, start), (later / beta, at(q, held)))
    )


SUMS = residuals, errors, changes = [sequence(f"S{i}", "number", f"S^{{({i})}}_{{<%0}}") for i in (1, 2, 3)]
_WEIGHT = (k + r) * (k + r - 1 / mu)
_ROOM = mu**2 * ((2 - mu) * beta_bar - (2 + mu) * beta)
SUM_TERMS = (
    partial_sums(residuals, residual_weight(P, k) * E(norm2(G(k))))
    | partial_sums(errors, _WEIGHT * E(error(k)))
    | partial_sums(changes, _WEIGHT * E(norm2(G(k + 1) - G(k))))
)


@proved(
    "theorem12.scheme-sums",
    "Theorem 12",
    "The three sums for the common scheme.",
    for_all(
        *BINDERS, B, *SUMS,
        given=HYPOTHESES | NOISE_SUMS | SUM_TERMS,
        then={
            "S1": each(le(residuals(k + 1), 2 * energy(k + 1))),
            "S2": each(le(errors(k + 1), 2 * energy(k + 1) / mu)),
            "S3": each(le(_ROOM * changes(k + 1), (2 - mu) * beta * energy(k + 1))),
        },
    ),
)  # fmt: skip
def sums(p: Scope) -> None:
    start = _start_noise(p)

    def bounded(name: Name, part: int, factor: Expr, weight: Expr) -> None:
        def grows(q: Scope) -> None:
            q.derive("", (factor, at(q, f"{name.id}_grows")), *spare_gains(q, but=part))

        held = use(
            p, invariant, {spent: lambda k: factor * name(k)}, S_empty=by((factor, f"{name.id}_empty")), S_grows=grows
        )
        p.show(name.id, lambda q: q.derive("", (weight, at(q, held)), (weight * beta, start)))

    bounded(residuals, 0, beta / 2, 2 / beta)
    bounded(errors, 3, beta * mu / 2, 2 / (beta * mu))
    bounded(changes, 1, mu**2 * (beta_bar - LEAST_BETA_BAR), 2 - mu)


_PRINTED = sequence("Bp", "number", r"B^{\mathrm{paper}}_{<%0}")


@proved(
    "theorem12.noise",
    "Theorem 12",
    "The proof's own B is at most the printed one, which needs Θ_k > 0.",
    for_all(
        *PARAMETERS,
        Lambda,
        Gamma,
        Theta,
        noise,
        B,
        _PRINTED,
        given=NOISE_SUMS
        | partial_sums(_PRINTED, Lambda / beta * P.w(k) * noise(k) / Theta(k))
        | {
            "noise_sign": CONDITIONS["noise_sign"],
            "Theta_sign": each(lt(0, Theta(k))),
            "budget": each(le(Gamma(k) * Theta(k), 2 * Lambda)),
        },
        then=each(le(B(k), _PRINTED(k))),
    ),
)
def printed_noise(p: Scope) -> None:
    def step(q: Scope) -> None:
        budget = P.w(k) / (2 * beta * Theta(k)), at(q, "budget"), at(q, "noise_sign")
        q.derive(
            "", (1, "before"), (1, at(q, "B_grows")), (-1, at(q, "Bp_grows")), budget, bounds=[at(q, "Theta_sign")]
        )

    p.induction("", by((1, "B_empty"), (-1, "Bp_empty")), step)
