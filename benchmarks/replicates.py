"""Replicate-steps on one core, beside a plain loop and JAX: python benchmarks/replicates.py

All three run VFOSA+ on the `affine` instance with batches drawn with replacement, and draw their own random numbers.
The floor is what no kernel inside an operator can remove: the draws, and the method's step for F = 0 and T = 0.
Run it with VFOSA_NUMBA=0 too, for vfosa without the `fast` extra.
"""

import os
import sys
from collections import deque
from dataclasses import replace
from itertools import islice

import jax
import jax.numpy as jnp
import numpy as np

from timing import best_times, print_row
from vfosa import instances, resolvents
from vfosa.estimators import Estimate
from vfosa.schedules import make_schedule
from vfosa.solving.solver import build_method

jax.config.update("jax_enable_x64", True)
SIZES = ((16, 4, 4), (64, 16, 8), (512, 32, 16))
"""n, dim and b."""
REPLICATES, STEPS, PROB, TAU = 512, 100, 0.1, 0.1


class Constant:
    def estimate(self, F, k, x, previous, draw):
        return previous


def transcription(xp, name, method, b):
    """The start and the step of one run, for NumPy or for JAX."""
    F, T, p = method.F, method.T, method.parameters
    A, q, A_mean, q_mean = (xp.asarray(array) for array in (F.A, F.q, F.A_mean, F.q_mean))
    inverse, offset = xp.asarray(np.linalg.inv(np.eye(F.dim) + p.lam * T.M)), xp.asarray(p.lam * T.s)

    def choose(coin, heads, tails):
        return (heads() if coin else tails()) if xp is np else jnp.where(coin, heads(), tails())

    def start(x):
        return x, x, x, A_mean @ x + q_mean, A @ x + q if name == "saga" else x

    def step(state, k, coin, S):
        x, z, before, value, memory = state
        if name == "exact":
            estimate = A_mean @ x + q_mean
        elif name == "sarah":
            estimate = value = choose(coin, lambda: A_mean @ x + q_mean, lambda: value + A[S].sum(0) @ (x - before) / b)
        elif name == "hsgd":
            change = A[S].sum(0) @ (x - (1 - TAU) * before) + TAU * q[S].sum(0)
            estimate = value = (1 - TAU) * value + change / b
        elif name == "svrg":
            memory = choose(coin, lambda: before, lambda: memory)
            value = choose(coin, lambda: A_mean @ before + q_mean, lambda: value)
            estimate = value + A[S].sum(0) @ (x - memory) / b
        else:
            fresh = A[S] @ x + q[S]
            change, repeats = fresh - memory[S], (S[:, None] == S).sum(1)
            estimate, value = value + change.sum(0) / b, value + (1 / repeats) @ change / F.n
            if xp is np:
                memory[S] = fresh
            else:
                memory = memory.at[S].set(fresh)
        y = x + (z - x) / p.t(k)
        after = y - p.eta(k) / p.lam * (x - inverse @ (x - p.lam * estimate - offset))
        return after, z + p.nu * (after - y), x, value, memory

    return start, step


def contestants(name, n, dim, b):
    made = instances.generate("affine", n=n, dim=dim)
    sampling = {"batch": b, "replace": True} | {"saga": {}, "hsgd": {"tau": TAU}}.get(name, {"prob": PROB})
    method = build_method(
        "fbs",
        made.problem,
        make_schedule("certified", name, made.problem.constants, {} if name == "exact" else sampling),
    )

    def ours():
        draws = method.draws(np.random.default_rng(0), REPLICATES)
        return next(islice(method.iterate(method.start(np.tile(made.x0, (REPLICATES, 1))), draws), STEPS, None)).x

    bare, zeros = replace(method, T=resolvents.Zero(), estimator=Constant()), np.zeros((REPLICATES, dim))

    def floor():
        draws = islice(method.draws(np.random.default_rng(0), REPLICATES), STEPS)
        deque(bare.iterate(replace(bare.start(zeros), estimate=Estimate(zeros, zeros, zeros)), draws), 0)

    def loop(runs=REPLICATES // 128):
        (start, step), rng, ends = transcription(np, name, method, b), np.random.default_rng(0), []
        for _ in range(runs):
            state = start(made.x0)
            for k in range(STEPS):
                state = step(state, k, rng.random() < PROB, None if name == "exact" else rng.integers(n, size=b))
            ends.append(state[0])
        return np.array(ends)

    start, step = transcription(jnp, name, method, b)

    @jax.jit
    @jax.vmap
    def compiled(key):
        coins, batches = jax.random.split(key)
        draws = jax.random.bernoulli(coins, PROB, (STEPS,)), jax.random.randint(batches, (STEPS, b), 0, n, jnp.int32)
        first = start(jnp.asarray(made.x0))
        first = (first[0] + 0 * draws[1][0, 0], *first[1:])  # or JAX would compute one run of `exact` for all
        return jax.lax.scan(lambda state, row: (step(state, *row), None), first, (jnp.arange(STEPS), *draws))[0][0]

    keys = jax.random.split(jax.random.key(0), REPLICATES)
    jobs = {"vfosa": ours, "loop": loop, "jax": lambda: compiled(keys).block_until_ready()}
    ends = [np.asarray(job()) for job in jobs.values()]
    for other in ends[1:]:
        allowed = 6 * ends[0].std(axis=0) * (2 / len(other)) ** 0.5 + 1e-12
        assert (np.abs(other.mean(axis=0) - ends[0].mean(axis=0)) < allowed).all(), "the runs disagree"
    return jobs | {"floor": floor}


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # before JAX sizes its thread pool
    print_row(
        "n, dim, b", "Estimator", "µs a replicate-step", "Times the plain loop", "Times JAX", "Floor, in JAX steps"
    )
    print_row(*["---"] * 6)
    for size in SIZES:
        for name in sys.argv[1:] or ("exact", "svrg", "saga", "sarah", "hsgd"):
            times = best_times(contestants(name, *size), 30 if size[0] < 100 else 5)
            ours = times["vfosa"]
            cells = (
                f"{1e6 * ours / REPLICATES / STEPS:.2f}",
                f"{128 * times['loop'] / ours:.0f}",
                f"{times['jax'] / ours:.2f}",
                f"{times['floor'] / times['jax']:.2f}",
            )
            print_row(", ".join(map(str, size)), name, *cells)
