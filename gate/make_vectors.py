"""Writes vfosa_gate/vectors-v1.json: python gate/make_vectors.py

The values are computed here with mpmath from the paper's formulas. Nothing comes from the reference solver.
"""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mpmath import matrix, mp, mpf

FILE = Path(__file__).parent / "vfosa_gate" / "vectors-v1.json"
F = {
    "kind": "affine",
    "A": [[[1, 0.5], [-0.25, 2]], [[2, -1], [0.75, 0.5]], [[0.5, 0.25], [-1.5, 3]]],
    "q": [[0.5, -1], [-2, 0.25], [1, 1.5]],
}
AFFINE = {"kind": "affine", "M": [[-0.125, 1], [-0.75, 0.25]], "s": [0.5, -1]}
L1, SIMPLEX = {"kind": "l1", "weight": 2}, {"kind": "simplex"}
POINTS = [[1, -2], [0.5, 0.75], [-1.25, 1], [2, 0.125], [0.25, -0.5]]
BATCHES = [[0, 2], [2, 2], [1, 0], [0, 1]]
COINS = [False, True, False, False]
SECONDS = [[1], [0], [2], [2]]
PARAMETERS = {"lam": 0.75, "mu": 0.625, "r": 5, "beta": 0.1875}
"""All inputs are exact in binary floating point."""


def digits(value: Any) -> Any:
    return (
        [digits(item) for item in value] if isinstance(value, list | matrix) else mp.nstr(value, 50, strip_zeros=False)
    )


def schedule(k: int) -> tuple[Any, Any]:
    mu, r, beta = (mpf(PARAMETERS[key]) for key in ("mu", "r", "beta"))
    t = mu * (k + r)
    return t, 2 * beta * (t - 1) / (t - mu / 2)


def resolvent(T: Any, lam: Any, v: Any) -> Any:
    if T["kind"] == "affine":
        return mp.lu_solve(mp.eye(len(v)) + lam * matrix(T["M"]), v - lam * matrix(T["s"]))
    if T["kind"] == "l1":
        return matrix([mp.sign(a) * max(abs(a) - lam * T["weight"], 0) for a in v])
    active = list(v)
    while min(active) <= (level := (sum(active) - 1) / len(active)):  # Michelot's method
        active = [a for a in active if a > level]
    return matrix([max(a - level, 0) for a in v])


def mean(x: Any, indices: Any = (0, 1, 2)) -> Any:
    A, q = F["A"], F["q"]
    return sum((matrix(A[i]) * x + matrix(q[i]) for i in indices), matrix(2, 1)) / len(indices)


def estimator(name: str, draws: list[Any]) -> Callable[[Any], Any]:
    """A function that takes x⁰, x¹, … in turn and returns the estimates."""
    points: list[Any] = []
    values: list[Any] = []
    stored = [0, 0, 0]  # the step at which each F_i was last stored; for L-SVRG, the snapshot's

    def estimate(x: Any) -> Any:
        k, value = len(points), mean(x)
        points.append(x)
        if k and name != "exact":
            S, second = draws[k]["batch"], draws[k].get("second")
            recursive = values[-1] + mean(x, S) - mean(points[k - 1], S)
            if name == "sarah":
                value = value if draws[k]["coin"] else recursive
            elif name == "hsgd":
                value = (1 - mpf(draws[k]["tau"])) * recursive + draws[k]["tau"] * mean(x, second or S)
            else:
                for i in range(3) if draws[k].get("coin") else second or ():
                    stored[i] = k - 1
                table = [mean(points[stored[i]], [i]) for i in range(3)]
                value = sum(table[1:], table[0]) / 3 + mean(x, S) - sum((table[i] for i in S), matrix(2, 1)) / len(S)
                for i in S if name == "saga" and not second else ():
                    stored[i] = k
        values.append(value)
        return value

    return estimate


def script(name: str, second: bool = False) -> list[Any]:
    columns: dict[str, list[Any]] = {"batch": BATCHES} | ({"second": SECONDS} if second else {})
    columns |= {"saga": {}, "hsgd": {"tau": [0.25, 0.5, 0.125, 0.75]}}.get(name, {"coin": COINS})
    return [None, *({key: column[k] for key, column in columns.items()} for k in range(4))]


def iterates(method: str, name: str, x0: Any, xi0: Any) -> Iterator[Any]:
    lam, nu, estimate = mpf(PARAMETERS["lam"]), mpf(PARAMETERS["mu"]) / 2, estimator(name, script(name))
    main = anchor = x0 if method == "fbs" else x0 + lam * xi0
    for k in range(6):
        x = main if method == "fbs" else resolvent(AFFINE, lam, main)
        yield x
        if k < 5:
            value, (t, eta) = estimate(x), schedule(k)
            residual = (
                (x - resolvent(AFFINE, lam, x - lam * value)) / lam if method == "fbs" else value + (main - x) / lam
            )
            main, anchor = main + (anchor - main) / t - eta * residual, anchor - nu * eta * residual


def vectors() -> Iterator[tuple[str, str, str, dict[str, Any], Any]]:
    """The id, the name and description of a bug that it catches, the input and the expected output."""
    for k, bug, words in (
        (0, "k-from-1", "counting k from 1"),
        (1, "eta-without-nu", "leaving ν out of η_k"),
        (7, "r-fixed", "setting r = 2 + 1/μ whatever is given"),
        (100_000, "eta-constant", "replacing η_k by its limit 2β"),
    ):
        yield (
            f"schedule.{k}",
            bug,
            words,
            PARAMETERS | {"k": k},
            dict(zip(("t", "eta"), digits([*schedule(k)]), strict=True)),
        )
    for id, bug, words, T, v in (
        ("l1.step", "step-left-out", "thresholding at the weight, not at lam times it", L1, [1, -3, 0.25]),
        ("l1.shrink", "hard-threshold", "cutting small entries without shrinking large ones", L1, [-0.5, 0.75, 0]),
        ("affine.rows", "M-transposed", "reading M by columns", AFFINE, [1, -2]),
        ("affine.offset", "s-not-scaled", "subtracting s, not lam times s", AFFINE, [0, 0]),
        ("simplex.ties", "clip-and-scale", "clipping and rescaling", SIMPLEX, [2, 2, 1.5, -1]),
        ("simplex.small", "small-sums-kept", "returning early when the sum is below 1", SIMPLEX, [0.125, 0.25, -0.125]),
        ("simplex.negative", "small-sums-kept", "dropping negative entries first", SIMPLEX, [-3, -3.5]),
    ):
        yield f"resolvent.{id}", bug, words, {"T": T, "lam": 0.25, "v": v}, digits(resolvent(T, mpf(0.25), matrix(v)))
    for id, bug, words in (
        ("svrg", "snapshot-at-current", "moving the snapshot to x^k, not to x^{k−1}"),
        ("saga", "repeats-counted", "changing the stored mean twice for a repeated index"),
        ("saga-independent", "no-reduction", "leaving out the table"),
        ("sarah", "previous-point-kept", "differencing against the last refresh, not x^{k−1}"),
        ("hsgd", "tau-swapped", "swapping τ_k and 1 − τ_k"),
        ("hsgd-independent", "batch-reused", "reusing the batch in place of the second one"),
    ):
        name, draws = id.partition("-")[0], script(id.partition("-")[0], "-" in id)
        estimate = estimator(name, draws)
        given: dict[str, Any] = {"estimator": name, "F": F, "points": POINTS, "draws": draws}
        yield f"estimator.{id}", bug, words, given, digits([estimate(matrix(x)) for x in POINTS])
    for method, name, bug, words in (
        ("fbs", "exact", "anchor-follows-x", "moving z by ν(x^{k+1} − x^k), not by ν(x^{k+1} − y^k)"),
        ("fbs", "sarah", "estimate-at-y", "evaluating F at y^k"),
        ("bfs", "exact", "xi0-ignored", "starting from u⁰ = x0"),
        ("bfs", "svrg", "reports-u", "returning u^k, not J(u^k)"),
    ):
        x0 = matrix(POINTS[0])
        xi0 = matrix(AFFINE["M"]) * x0 + matrix(AFFINE["s"])
        given = {"method": method, "estimator": name, "F": F, "T": AFFINE, "x0": POINTS[0], "xi0": [*map(float, xi0)]}
        given |= PARAMETERS | {"draws": [None] * 5 if name == "exact" else script(name)}
        yield f"method.{method}.{name}", bug, words, given, digits([*iterates(method, name, x0, xi0)])


def text() -> str:
    with mp.workdps(70):
        rows = [dict(zip(("id", "bug", "catches", "input", "expected"), row, strict=True)) for row in vectors()]
    listed = ",\n".join(json.dumps(row) for row in rows)
    return f'{{"format": "vfosa-vectors", "version": 1, "vectors": [\n{listed}\n]}}\n'


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")
