"""Measures the gate, and prints reports/published/gate.md: python benchmarks/gate.py [SEEDS]"""

import sys
from collections import Counter

import numpy as np

import vfosa_gate
from gate_variants import CORRECT, FAULTY, build
from vfosa import formulas, instances
from vfosa_gate.cases.edits import resolvent
from vfosa_theory.empirical.rates.schedules import harness_schedule

STEPS, RUNS = 1000, 8


def rate_request(check):
    """A certified run on the `affine` instance that uses the method, estimator, T and setting of a check."""
    method, name, topic = check.split(".")
    instance = instances.generate("affine", n=64, dim=16, seed=0)
    F, M = instance.problem.F, instance.problem.T
    schedule = harness_schedule(instance.problem, name, "certified", {}, 1)
    p = schedule.parameters.rounded()
    T = {"l1": {"kind": "l1", "weight": 0.1}, "simplex": {"kind": "simplex"}}.get(topic)
    T = T or {"kind": "affine", "M": M.M, "s": M.s}
    weights = np.linspace(0.8, 1.2, 64) / 64 if topic == "expectation" else np.full(64, 1 / 64)
    A, J, solution = np.tensordot(weights, F.A, 1), resolvent(T), np.zeros(16)

    def residual(x):
        return (x - J(x - p.lam * (x @ A.T + F.q_mean), p.lam)) / p.lam

    for _ in range(20_000):
        solution = solution - p.beta * residual(solution)
    # All components agree at the solution, so that no estimator has a noise floor.
    request = {"F": {"kind": "affine", "A": F.A, "q": F.q_mean - (F.A - A) @ solution}, "T": T}
    settings = {"name": name, "batch_hat": None}
    for key in ("batch", "prob", "tau"):
        if (sequence := getattr(schedule.estimator, key, None)) is not None:
            settings[key] = [(int if key == "batch" else float)(sequence(k)) for k in range(STEPS)]
    if topic == "independent":
        settings["batch_hat"] = settings["batch"]
    if topic == "expectation":
        request["F"] |= {"kind": "affine-mixture", "weights": weights.tolist()}
        settings["mega"] = [64 + k for k in range(STEPS)]
    x0 = J(instance.x0, p.lam)
    xi0 = (instance.x0 - x0) / p.lam
    request |= {"method": method, "steps": STEPS, "x0": x0, "xi0": xi0, "estimator": settings, **vars(p)}
    start, target = (x0, solution) if method == "fbs" else (instance.x0, solution - p.lam * (A @ solution + F.q_mean))
    first = residual(x0) if method == "fbs" else A @ x0 + F.q_mean + xi0
    energy = formulas.Psi0_squared(p.mu, p.r, p.beta, first @ first, (start - target) @ (start - target))
    return request, residual, formulas.residual_bound(np.arange(STEPS + 1), p.mu, p.r, energy)


def rate_check(iterates, request, residual, bound):
    """Whether the mean of ‖G_λx^k‖² stays under the bound, and whether its last decade also falls as k⁻² or faster."""
    try:
        with np.errstate(all="ignore"):
            mean = np.mean([(residual(iterates(request | {"seed": s})) ** 2).sum(axis=1) for s in range(RUNS)], axis=0)
    except (ValueError, IndexError):
        return False, False
    under = bool((mean <= bound).all())
    return under, under and bool(mean[-1] <= max(mean[STEPS // 10] / 100, 1e-24 * mean[0]))


def faulty_table():
    rows, totals, setups = [], Counter(), {}
    for name, (check, _, *edits) in FAULTY.items():
        if check not in setups:
            setups[check] = rate_request(check)
            assert rate_check(build(), *setups[check]) == (True, True), check
        result, (under, steep) = vfosa_gate.run(build(*edits), seed=1), rate_check(build(*edits), *setups[check])
        roots = [c for c in result.checks if c.failed and c.status != "blocked"]
        named = bool(roots and roots[0].details.get("mistake"))
        totals.update(caught=not result.passed, once=len(roots) == 1, named=named, under=under, steep=steep)
        rate = "passes" if steep else "passes the bound only" if under else "fails"
        rows.append(f"| {name} | {', '.join(c.id for c in roots) or 'MISSED'} | {'yes' if named else 'no'} | {rate} |")
    print(
        f"The gate catches **{totals['caught']} of {len(FAULTY)}** (seed 1, all checks). It reports {totals['once']} "
        f"as a single failure and names the mistake in {totals['named']}. Theorem 12's bound alone would have passed "
        f"**{totals['under']}**, and the bound together with a slope of −2 or steeper **{totals['steep']}**.\n\n"
        f"The rate check is the mean of {RUNS} certified runs of {STEPS:,} steps on the `affine` instance, with the "
        "method, estimator, T and setting that the fault concerns.\n\n"
        "| Fault | Reported by | Named | Rate check |\n| --- | --- | --- | --- |"
    )
    print("\n".join(rows), flush=True)


def correct_table(seeds):
    print(f"Seeds 1 to {seeds} are dealt out in turn. Each is a whole strict run.\n")
    print("| Implementation | Runs | Passed | Steps followed | Largest error |\n| --- | --- | --- | --- | --- |")
    for first, (name, edits) in enumerate(CORRECT.items(), 1):
        results = [vfosa_gate.run(build(*edits), seed=s, strict=True) for s in range(first, seeds + 1, len(CORRECT))]
        for result in results:
            for check in result.checks:
                if check.status != "passed":
                    print(name, result.seed, check.id, check.message, file=sys.stderr, flush=True)
        details = [check.details for result in results for check in result.checks]
        steps, error = sum(d.get("steps", 0) for d in details), max(d.get("deviation", 0) for d in details)
        print(f"| {name} | {len(results)} | {sum(map(bool, results))} | {steps:,} | {error:.1e} |", flush=True)


if __name__ == "__main__":
    print("# The gate, measured\n\nMade by `python benchmarks/gate.py`. The implementations are edits of")
    print("`examples/candidate.py`, listed in `benchmarks/gate_variants.py`.\n\n## Faulty implementations\n")
    faulty_table()
    print("\n## Correct implementations\n")
    correct_table(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
