"""Known mistakes, each as a change to the reference solver that a failing trace can be replayed under."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from vfosa import operators, resolvents
from vfosa.estimators import Estimate
from vfosa.methods import Method
from vfosa.methods.parameters import Parameters
from vfosa.support.arrays import Array
from vfosa_gate.cases.accounts import METHODS
from vfosa_gate.judging.readings import Reading

Change: TypeAlias = Callable[[Reading], Reading]


@dataclass(frozen=True)
class Mistake:
    needs: str
    """Names joined by |. The case must have one of them as its method, its estimator or its kind of T or F. Every
    whole method has the empty name."""
    words: str
    change: Change

    def fits(self, reading: Reading) -> bool:
        case = reading.case
        names = {case.method, case.estimator["name"], case.T["kind"], case.F["kind"] + " F", "any"}
        return bool((names | ({""} if case.method in METHODS else set())) & set(self.needs.split("|")))


def _misread(**rules: Callable[[Any], Any]) -> Change:
    """Fields of the request are replaced by functions of the case."""
    return lambda reading: replace(
        reading, case=replace(reading.case, **{key: rule(reading.case) for key, rule in rules.items()})
    )


def _schedules(rule: Callable[[list[Any]], list[Any]], *keys: str) -> Change:
    return _misread(estimator=lambda c: c.estimator | {k: rule(c.estimator[k]) for k in keys if c.estimator.get(k)})


def _form(form: str) -> Change:
    return lambda reading: replace(reading, form=form)


def _patch(patch: Callable[[Any], Method]) -> Change:
    return lambda reading: replace(reading, patch=patch)


def _overriding(honest: Any, **rules: Callable[..., Any]) -> Any:
    """A copy of ``honest`` whose named methods are replaced. Each rule gets ``honest`` as its first argument."""
    methods = {name: lambda self, *a, rule=rule: rule(honest, *a) for name, rule in rules.items()}
    copy: Any = object.__new__(type("Mistaken", (type(honest),), methods))
    vars(copy).update(vars(honest))
    return copy


def _parameters(**rules: Callable[[Parameters[float], int], float]) -> Change:
    """``t`` is the weight in y^k alone, and ``eta`` the step."""
    return _patch(lambda m: replace(m, parameters=_overriding(m.parameters, **{"eta": Parameters.eta, **rules})))


def _nu(factor: float) -> Change:
    return _patch(lambda m: replace(m, parameters=replace(m.parameters, nu=factor * m.parameters.nu)))


def _anchor_nu(factor: float) -> Change:
    """ν is scaled where it moves z or s, but not in η_k."""

    def patch(m: Method) -> Method:
        scaled = replace(m.parameters, nu=factor * m.parameters.nu)
        return replace(m, parameters=_overriding(scaled, eta=lambda _, k: m.parameters.eta(k)))

    return _patch(patch)


def _resolvent(rule: Callable[[Any, Array, float], Array]) -> Change:
    return _patch(lambda m: replace(m, T=_overriding(m.T, resolve=rule)))


def _update(rule: Callable[..., Estimate]) -> Change:
    return _patch(lambda m: replace(m, estimator=_overriding(m.estimator, update=rule)))


def _step(rule: Callable[..., Any]) -> Change:
    return _patch(lambda m: _overriding(m, step=rule))


def _transposed(matrices: Any) -> Any:
    return np.swapaxes(matrices, -1, -2).tolist()


def _anchor_follows_last_iterate(m: Method, state: Any, draw: Any) -> Any:
    new, (main, anchor) = m.step(state, draw), m.sequences(state)
    moved = anchor + m.parameters.nu * (m.sequences(new)[0] - main)
    return replace(new, **{"z" if hasattr(new, "z") else "s": moved})


def _estimate_at_y(m: Any, state: Any, draw: Any) -> Any:
    y = state.x + (state.z - state.x) / m.parameters.t(state.k)
    elsewhere = _overriding(m.estimator, estimate=lambda honest, F, k, x, *rest: honest.estimate(F, k, y, *rest))
    return replace(m, estimator=elsewhere).step(state, draw)


def _reports_u(m: Any) -> Any:
    def shown(state: Any) -> Any:
        return replace(state, x=state.u)

    return _overriding(
        m,
        start=lambda m, *start: shown(m.start(*start)),
        step=lambda m, state, draw: shown(m.step(replace(state, x=m.T(state.u, m.parameters.lam)), draw)),
    )


def _stale_anchor(e: Any, F: Any, k: int, x: Array, previous: Any, draw: Any) -> Any:
    new = e.update(F, k, x, previous, draw)
    return replace(new, value=new.value - new.at_snapshot + previous.at_snapshot, at_snapshot=previous.at_snapshot)


def _refresh_at_previous(e: Any, F: Any, k: int, x: Array, previous: Any, draw: Any) -> Any:
    return replace(e.update(F, k, np.where(draw.coin[:, None], previous.x, x), previous, draw), x=x)


def _previous_point_kept(e: Any, F: Any, k: int, x: Array, previous: Any, draw: Any) -> Any:
    return replace(e.update(F, k, x, previous, draw), x=np.where(draw.coin[:, None], x, previous.x))


def _table_mean(share: Callable[[int, int], float]) -> Change:
    """The stored mean moves by this share of the mean change over the batch, as a function of b and n."""

    def rule(e: Any, F: Any, k: int, x: Array, previous: Any, draw: Any) -> Any:
        new, old = e.update(F, k, x, previous, draw), previous.table_mean
        return replace(new, table_mean=old + share(draw.batch.size, F.n) * (new.value - old))

    return _update(rule)


def _saga_value(value: Callable[[Any, Any], Array]) -> Change:
    def rule(e: Any, F: Any, k: int, x: Array, previous: Any, draw: Any) -> Any:
        new = e.update(F, k, x, previous, draw)
        return replace(new, value=value(previous, new))

    return _update(rule)


def _batch_sums(F: operators.Operator) -> Any:
    return _overriding(F, difference=lambda F, x, y, batch: batch.size * F.difference(x, y, batch))


def _clip_and_scale(T: Any, v: Array, step: float) -> Array:
    return np.asarray(np.maximum(v, 0) / np.maximum(v, 0).sum(axis=-1, keepdims=True))


def _small_sums_kept(T: Any, v: Array, step: float) -> Array:
    return np.where(np.maximum(v, 0).sum(axis=-1, keepdims=True) <= 1, np.maximum(v, 0), T.resolve(v, step))


_T = "the paper has t_k = μ(k + r), with k from 0"
_ETA = "the paper has η_k = 2β(t_k − 1)/(t_k − ν)"
_ZERO_TABLE = "the table starts at zero; the paper fills it at x⁰. If that is meant, allow saga-zero-table"
_SIZES = ("batch", "batch_hat", "mega")
_SAMPLING = "svrg|saga|sarah|hsgd"

RESOLVENT_MISTAKES: dict[str, tuple[str, str, Callable[[Any, Array, float], Array]]] = {
    "step-left-out": (
        "affine|l1",
        "the resolvent is that of T; it must be that of λT",
        lambda T, v, step: T.resolve(v, 1.0),
    ),
    "M-transposed": (
        "affine",
        "M is transposed; M[j] is row j",
        lambda T, v, step: resolvents.Affine(T.M.T, T.s)(v, step),
    ),
    "s-not-scaled": (
        "affine",
        "the resolvent subtracts s; it must subtract λs",
        lambda T, v, step: T.resolve(v + (step - 1) * T.s, step),
    ),
    "forward-step": (
        "affine",
        "T takes a forward step v − λTv; the resolvent solves x + λTx = v",
        lambda T, v, step: v - step * (v @ T.M.T + T.s),
    ),
    "hard-threshold": (
        "l1",
        "small entries are cut but large ones are not shrunk",
        lambda T, v, step: v * (np.abs(v) > step * T.weight),
    ),
    "clip-and-scale": ("simplex", "entries are clipped and rescaled, which is not the projection", _clip_and_scale),
    "small-sums-kept": ("simplex", "a point whose sum is below 1 is not moved up to the simplex", _small_sums_kept),
}

MISTAKES = {
    "coin-after": Mistake(
        "svrg",
        "the snapshot moves to x^k after the estimate, which is the paper's move with prob[k − 1] for prob[k]. "
        "If that is meant, allow svrg-snapshot-at-current",
        lambda reading: Reading.of(reading.case, "coin-after-early"),
    ),
    "k-from-1": Mistake("", f"t_k is μ(k + 1 + r); {_T}", _misread(r=lambda c: c.r + 1)),
    "k-from-minus-1": Mistake("", f"t_k is μ(k − 1 + r); {_T}", _misread(r=lambda c: c.r - 1)),
    "r-fixed": Mistake("", "r is set to 2 + 1/μ, whatever r is given", _misread(r=lambda c: 2 + 1 / c.mu)),
    "t-without-mu": Mistake(
        "", f"t_k is k + r; {_T}", _parameters(t=lambda p, k: k + p.r, eta=lambda p, k: replace(p, mu=1).eta(k))
    ),
    "eta-halved": Mistake("", f"η_k lacks its factor 2; {_ETA}", _parameters(eta=lambda p, k: p.eta(k) / 2)),
    "eta-constant": Mistake("", f"η_k is 2β at every step; {_ETA}", _parameters(eta=lambda p, k: 2 * p.beta)),
    "eta-without-nu": Mistake(
        "", f"η_k is 2β(t_k − 1)/t_k; {_ETA}", _parameters(eta=lambda p, k: replace(p, nu=0).eta(k))
    ),
    "eta-next": Mistake("", "step k uses η_{k+1}; the paper uses η_k", _parameters(eta=lambda p, k: p.eta(k + 1))),
    "eta-not-over-lam": Mistake("", "the residual is not divided by λ", _parameters(eta=lambda p, k: p.lam * p.eta(k))),
    "nu-is-mu": Mistake("", "ν is μ; the paper has ν = μ/2", _nu(2)),
    "weights-swapped": Mistake(
        "", "the weights (t_k − 1)/t_k and 1/t_k are swapped", _parameters(t=lambda p, k: p.t(k) / (p.t(k) - 1))
    ),
    "no-momentum": Mistake(
        "", "there is no momentum: z^k (or s^k) does not enter the step", _parameters(t=lambda p, k: 1e30)
    ),
    "anchor-frozen": Mistake("", "z^k (or s^k) never moves", _anchor_nu(0)),
    "anchor-follows-x": Mistake(
        "",
        "z moves by ν(x^{k+1} − x^k); the paper has ν(x^{k+1} − y^k), and likewise for s",
        _step(_anchor_follows_last_iterate),
    ),
    "estimate-at-y": Mistake("fbs", "F is evaluated at y^k; the paper evaluates it at x^k", _step(_estimate_at_y)),
    "other-method": Mistake(
        "",
        "this is the other method: fbs is VFOSA+ and bfs is VFOSA−",
        _misread(method=lambda c: "fbs" if c.method == "bfs" else "bfs"),
    ),
    "reports-u": Mistake(
        "bfs", "the reply holds u^k; the protocol asks for the shadow iterates J(u^k)", _patch(_reports_u)
    ),
    "xi0-ignored": Mistake("bfs", "u⁰ is x0; it must be x0 + lam·xi0", _misread(xi0=lambda c: [0.0] * len(c.x0))),
    "s0-is-x0": Mistake(
        "bfs",
        "s⁰ is x⁰; the paper has s⁰ = u⁰",
        _patch(lambda m: _overriding(m, start=lambda m, x, xi: replace(m.start(x, xi), s=x))),
    ),
    "A-transposed": Mistake(
        "any",
        "each A_i is transposed; A[i][j] is row j of A_i",
        _misread(F=lambda c: c.F | {"A": _transposed(c.F["A"])}),
    ),
    **{name: Mistake(kinds, words, _resolvent(rule)) for name, (kinds, words, rule) in RESOLVENT_MISTAKES.items()},
    "sizes-early": Mistake(
        _SAMPLING, "step k uses the batch size of step k − 1", _schedules(lambda s: s[:1] + s[:-1], *_SIZES)
    ),
    "sizes-late": Mistake(
        _SAMPLING, "step k uses the batch size of step k + 1", _schedules(lambda s: s[1:] + s[-1:], *_SIZES)
    ),
    "sizes-fixed": Mistake(
        _SAMPLING, "every step uses the batch size of step 0", _schedules(lambda s: s[:1] * len(s), *_SIZES)
    ),
    "sizes-fixed-1": Mistake(
        _SAMPLING,
        "every step uses the batch size of step 1",
        _schedules(lambda s: s[:1] + s[1:2] * (len(s) - 1), *_SIZES),
    ),
    "refresh-missed": Mistake(
        "svrg|sarah",
        "a step with prob[k] = 1 does not refresh: the coin does not use prob[k]",
        _schedules(lambda s: [min(p, 0.5) for p in s], "prob"),
    ),
    "batch-sum": Mistake(
        "svrg|sarah", "the batch is summed; it must be averaged", _patch(lambda m: replace(m, F=_batch_sums(m.F)))
    ),
    "no-reduction": Mistake(
        _SAMPLING,
        "the estimate is the plain mini-batch mean, with no variance reduction",
        _update(lambda e, F, k, x, previous, draw: replace(previous, value=F.mean(x, draw.batch))),
    ),
    "full-mean": Mistake(
        _SAMPLING, "the estimate is the full mean at every step", _misread(estimator=lambda c: {"name": "exact"})
    ),
    "snapshot-at-current": Mistake(
        "svrg",
        "the snapshot moves to x^k; the paper uses x^{k−1}. If that is meant, allow svrg-snapshot-at-current",
        _form("at-current"),
    ),
    "zero-table": Mistake("saga", _ZERO_TABLE, _form("zero-table")),
    "zero-table-drawn": Mistake("saga", _ZERO_TABLE, _form("zero-table-drawn")),
    "tanh-as-affine": Mistake(
        "tanh F",
        "an F of the kind tanh is taken to be affine; implement that kind, or skip it",
        _misread(F=lambda c: c.F | {"kind": "affine"}),
    ),
    "difference-inside": Mistake(
        "tanh F",
        "F(x − y, S) − F(0, S) stands for F(x, S) − F(y, S), which is right only for affine F",
        _patch(lambda m: replace(m, F=_overriding(m.F, difference=lambda F, x, y, S: F.difference(x - y, 0 * x, S)))),
    ),
    "batch-of-one": Mistake(
        _SAMPLING,
        "every batch is a single sample. If that is meant, set max-batch to 1",
        _schedules(lambda s: [1] * len(s), "batch", "batch_hat"),
    ),
    "stale-anchor": Mistake(
        "svrg", "the snapshot moves, but the mean at the snapshot is not recomputed", _update(_stale_anchor)
    ),
    "refresh-at-previous": Mistake(
        "sarah", "a refresh evaluates F at x^{k−1}; the paper uses x^k", _update(_refresh_at_previous)
    ),
    "previous-point-kept": Mistake(
        "sarah", "the difference is taken from the last refresh; the paper uses x^{k−1}", _update(_previous_point_kept)
    ),
    "repeats-counted": Mistake(
        "saga", "an index that is drawn twice changes the table's mean twice", _table_mean(lambda b, n: b / n)
    ),
    "mean-over-batch": Mistake(
        "saga", "the table's mean moves by the change over b; it must be over n", _table_mean(lambda b, n: 1)
    ),
    "mean-frozen": Mistake("saga", "the table changes but its mean does not", _table_mean(lambda b, n: 0)),
    "sag": Mistake(
        "saga", "the estimate is the mean of the new table, which is SAG", _saga_value(lambda old, new: new.table_mean)
    ),
    "new-mean": Mistake(
        "saga",
        "the correction is added to the new table's mean; it belongs with the old one",
        _saga_value(lambda old, new: new.value - old.table_mean + new.table_mean),
    ),
    "tau-swapped": Mistake("hsgd", "τ_k and 1 − τ_k are swapped", _schedules(lambda s: [1 - tau for tau in s], "tau")),
    "tau-early": Mistake("hsgd", "step k uses τ_{k−1}", _schedules(lambda s: s[:1] + s[:-1], "tau")),
    "batch-reused": Mistake(
        "hsgd",
        "the batch is used again, although batch_hat asks for a second one",
        _misread(estimator=lambda c: c.estimator | {"batch_hat": None}),
    ),
}

SCALINGS: dict[str, tuple[str, Callable[[float], Change]]] = {
    "β (or η_k)": ("", lambda f: _misread(beta=lambda c: f * c.beta)),
    "ν": ("", _nu),
    "the ν in the update of z (or s)": ("", _anchor_nu),
    "μ": ("", lambda f: _misread(mu=lambda c: f * c.mu)),
    "t_k": ("", lambda f: _patch(lambda m: replace(m, parameters=replace(m.parameters, mu=f * m.parameters.mu)))),
    "r": ("", lambda f: _misread(r=lambda c: f * c.r)),
    "λ": ("affine|l1|simplex", lambda f: _misread(lam=lambda c: f * c.lam)),
    "the step of the resolvent": ("affine|l1", lambda f: _resolvent(lambda T, v, step: T.resolve(v, f * step))),
    "τ_k": ("hsgd", lambda f: _schedules(lambda s: [min(1, f * tau) for tau in s], "tau")),
}
"""Constants that may be off by a factor, which is then fitted."""
