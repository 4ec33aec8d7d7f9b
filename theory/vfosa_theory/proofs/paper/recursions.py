"""The algebra of Theorems 13 and 14, for one step. Here t = t_k, and g and h are the residuals before and after it."""

from vfosa_theory.proofs.kernel.scope import Scope
from vfosa_theory.proofs.kernel.statements import ForAll, Formula
from vfosa_theory.proofs.kernel.terms import ZERO, Expr, Name, Vector, inner, norm2
from vfosa_theory.proofs.lyapunov import Lyapunov, theorem_s
from vfosa_theory.proofs.paper.claims import at_least, by, by_algebra, for_all, le, proved
from vfosa_theory.proofs.paper.descent import V, gains
from vfosa_theory.proofs.paper.lemmas9_to_11 import e, err, g, h
from vfosa_theory.proofs.paper.notation import (
    LEAST_BETA_BAR,
    MU,
    PARAMETERS,
    beta,
    beta_bar,
    mu,
    starting_at,
    t,
    vectors,
)
from vfosa_theory.proofs.paper.scheme import co_coercive, moved

lag, w, x, z = vectors("ell w x z")
"""z^k − x^k, and x^{k+1} − x^k + η_k e^k."""
REGION = (MU, PARAMETERS[2], at_least(t, 1 + 2 * mu))
_NOW = starting_at(t)
_ETA, _NEXT_T, _NEXT_ETA, _NU = _NOW.eta(0), _NOW.t(1), _NOW.eta(1), _NOW.nu
LEAST_ETA = 2 * beta * mu

errors = Name(
    "R",
    r"R(%0;\ %1,\ %2,\ %3)",
    "random",
    "kvvk",
    lambda t, g, h, error: t * norm2(g) + (t + mu) ** 2 * (norm2(h - g) + error),
)
"""What a step may add to the two recursions. Its sum over all steps is finite."""


def _next_lag(lag: Vector) -> Vector:
    after = moved(_NOW, 0, ZERO, lag, g + e)
    return after[1] - after[0]


def _one_step(*own: Vector, then: Formula, given: dict[str, Formula] | None = None) -> ForAll:
    return for_all(*REGION, *own, g, h, e, err, given={"error": le(norm2(e), err)} | (given or {}), then=then)


eta = by_algebra(
    "theorem13.eta",
    "Theorem 13",
    "η_k is bounded above and below.",
    for_all(*REGION, then=[le(LEAST_ETA, _ETA), le(_ETA, 2 * beta)]),
)
_ADDED = 8 * beta**2 * errors(t, g, h, err)
_PAID = 8 * beta**2 * _NEXT_T**2, "error"
lag_recursion = proved(
    "theorem13.v",
    "Theorem 13",
    "Step 3, for ℓ = z^k − x^k, which is t_k v^k.",
    _one_step(lag, then=le(norm2(_next_lag(lag)), (1 - 1 / t) * norm2(lag) + _ADDED)),
)(by(_PAID, order=[h, lag, e, g]))
DRIFT = _ETA * (t - _NU) - _NEXT_T * _NEXT_ETA
_NEXT_W = _next_lag(t * (w + _ETA * g)) - _NEXT_T * _NEXT_ETA * h
"""t_{k+1} w^{k+1}."""


@proved(
    "theorem13.w",
    "Theorem 13",
    "Step 5, for w = x^{k+1} − x^k + η_k e, where e = G̃^k − G_λx^k. The hypotheses are parts (iii) and (i) of Lemma 3.",
    _one_step(
        w,
        given={"between": co_coercive(h - g, w - _ETA * e, LEAST_BETA_BAR)},
        then=le(norm2(_NEXT_W), (1 - 1 / t) * norm2(t * w) + _ADDED),
    ),
)
def step_recursion(p: Scope) -> None:
    push, late = _NEXT_T * _NEXT_ETA, DRIFT * g + (1 - _NU) * _ETA * e
    squares = [
        (t - 1, w - push / (t - 1) * (h - g) - late),
        (t * push * _ETA, h - g + e),
        (t, DRIFT * g - (1 - _NU) * _ETA * e),
    ]
    given = [(weight, p.square(root)) for weight, root in squares]
    p.derive("", _PAID, (2 * t * push, "between"), *given, order=[h, e, g])


SPAN = 1 + 8 * beta**2 + 2 + 2 / LEAST_ETA**2
young = proved(
    "theorem13.young",
    "Theorem 13",
    "The residual, the step and the lag are bounded by the two recursions' terms.",
    _one_step(
        w,
        then=le(
            t**2 * (norm2(g) + norm2(w - _ETA * e)) + norm2(t * (w + _ETA * g)),
            SPAN * (norm2(t * (w + _ETA * g)) + norm2(t * w) + errors(t, g, h, err)),
        ),
    ),
)(
    lambda p: p.derive(
        "",
        (SPAN * _NEXT_T**2, "error"),
        (t**2, p.derive(le(norm2(w - _ETA * e), 2 * norm2(w) + 2 * _ETA**2 * norm2(e)))),
        (t**2 / _ETA**2, p.derive(le(norm2(_ETA * g), 2 * norm2(w) + 2 * norm2(w + _ETA * g)))),
        (SPAN * t, p.square(g)),
        order=[h, e, g, w],
    )
)
SHARE = 60 / (beta * mu**2 * (2 - 3 * mu))


@proved(
    "theorem13.gain",
    "Theorem 13",
    "The square that theorem12.descent keeps pays for ‖h − g‖², even at the largest β, where the third sum is lost.",
    for_all(
        *REGION,
        at_least(beta_bar, LEAST_BETA_BAR),
        g,
        h,
        e,
        err,
        given={"error": le(norm2(e), err)},
        then=le(
            errors(t, g, h, err),
            SHARE
            * (sum(weight * norm2(root) for weight, root in gains(t, g, h, e)) + beta / (2 * mu) * t * (t - 1) * err),
        ),
    ),
)
def errors_are_gained(p: Scope) -> None:
    (_, (surplus, _), (kept, q)), s = gains(t, g, h, e), theorem_s(mu)
    scale = s * (t - 1) + _NU
    parts = norm2(q) + (_NU / scale) ** 2 * norm2(g) + ((t - 1) / scale) ** 2 * norm2(e)
    squares = (SHARE * surplus, h - g), (SHARE * kept - 3 * _NEXT_T**2, q)
    given = [(weight, p.square(root)) for weight, root in squares]
    p.derive("", (_NEXT_T**2, p.derive(le(norm2(h - g), 3 * parts), order=[h])), *given, "error")


_FACTOR = (1 + 9 * mu / (10 * (1 - mu))) / (mu * beta)
ANCHOR_LIMIT, ANCHOR_PACE = _FACTOR * (1 - mu) / 2, _FACTOR
REST = 1 + beta + 1 / (beta * mu)


def anchor(t: Expr) -> Expr:
    """The weight of ‖z^{k+1} − x*‖² in V_{k+1}."""
    return _FACTOR * Lyapunov(starting_at(t), theorem_s(mu), inner).c(1)


_REST = REST * ((t + mu) ** 2 * norm2(g) + norm2(z - x))
anchor_dominates = by_algebra(
    "theorem14.algebra",
    "Theorem 14",
    "Step 5. Up to terms that vanish, V_{k+1} is ‖z^{k+1} − x*‖² times a weight that has a positive limit.",
    for_all(
        *REGION, g, x, z,
        then={
            "above": le(V(t, g, x, z) - anchor(t) * norm2(z), _REST),
            "below": le(anchor(t) * norm2(z) - V(t, g, x, z), _REST),
            "least": le(ANCHOR_LIMIT, anchor(t)),
            "nears": le(anchor(t), ANCHOR_LIMIT + ANCHOR_PACE / (t + mu - 1)),
        },
    ),
)  # fmt: skip
