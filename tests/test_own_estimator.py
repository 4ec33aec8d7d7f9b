"""A new estimator needs no edit to the source: PAGE with importance sampling, from the public interface alone."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest

import vfosa
import vfosa_theory
from vfosa.estimators import SARAH, Batch, Draw, Estimate, Estimator


@dataclass(frozen=True)
class BarePAGE(Estimator):
    """Li, Bao, Zhang and Richtárik's PAGE, drawing component i with a chance q_i that follows its weight.

    The correction is unbiased, with a variance of at most Σ‖d_i‖²/(b n² q_i) ≤ Ē/(b n min q).
    """

    weights: tuple[int, ...]
    b: int | None = None
    p: Fraction | None = None

    def draw(self, F, k, rng, replicates):
        if k == 0:
            return Draw()
        chances = np.array(self.weights) / sum(self.weights)
        return Draw(rng.random(replicates) < float(self.p), Batch.of(rng.choice(F.n, (replicates, self.b), p=chances)))

    def update(self, F, k, x, previous, draw):
        value, factors = previous.value.copy(), sum(self.weights) / (F.n * self.b * np.array(self.weights))
        for indices in draw.batch.data.T:
            value += factors[indices, None] * F.difference(x, previous.x, Batch.of(indices[:, None]))
        calls = previous.calls + np.where(draw.coin, F.n, 2 * self.b)
        return Estimate(np.where(draw.coin[:, None], F(x), value), x, calls)

    def kappa(self, k, n):
        return self.p

    def Theta(self, k, n):
        return (1 - self.p) * Fraction(sum(self.weights), self.b * n * min(self.weights))


class PAGE(BarePAGE):
    name = "page"

    def expected_calls(self, k, n):
        return self.p * n + (1 - self.p) * 2 * self.b if k else n

    def default_sizes(self, n):
        return {"b": math.isqrt(n), "p": Fraction(1, math.isqrt(n))}


N = 400
WEIGHTS = (1, 2) * (N // 2)
MADE = vfosa.instances.generate("affine", n=N, dim=4)
GOAL = {"L": 1, "rho": "1/4", "n": N, "eps": 0.05, "distance": np.linalg.norm(MADE.x0 - MADE.solution)}


def test_solve_fills_in_the_default_sizes():
    solution = vfosa.solve(MADE.problem, estimator=PAGE(WEIGHTS, b=8), x0=MADE.x0, restart=True, tol=1e-9)
    np.testing.assert_allclose(solution.x, MADE.solution, atol=1e-7)
    assert solution.schedule.estimator == PAGE(WEIGHTS, 8, Fraction(1, 20))


def test_check_decides_by_its_constants():
    # With r = 1000 the weights w_k barely grow, so Γ is about 5β/(μp) = 20β. With Θ = 3/(4b), L̂ = 2 and Λ = 1/2,
    # ΓΘ ≤ 2Λ asks for b ≥ 15β.
    settings = {"L": 1, "n": N, "r": 1000, "beta": "1/4", "horizon": 300}
    assert vfosa_theory.check(estimator=PAGE(WEIGHTS, 4, Fraction(1, 2)), **settings).holds
    assert not vfosa_theory.check(estimator=PAGE(WEIGHTS, 3, Fraction(1, 2)), **settings).holds


def test_check_vr_tells_it_from_one_that_forgets_the_weights():
    class Boastful(PAGE):
        def Theta(self, k, n):
            return (1 - self.p) / self.b

    problem = vfosa.Problem(vfosa.operators.Affine(np.reshape([5.0, 0.1, 0.2, 0.1], (4, 1, 1))))
    assert vfosa_theory.check_vr(PAGE((1, 4, 4, 4)), problem).passed
    assert vfosa_theory.check_vr(Boastful((1, 4, 4, 4)), problem).status == "failed"


@pytest.fixture(scope="module")
def planned():
    return vfosa_theory.plan(estimator=PAGE(WEIGHTS), **GOAL)


def test_a_plan_chooses_the_open_sizes_and_keeps_its_promise(planned):
    assert vfosa_theory.check(schedule=planned.schedule, L=1, rho="1/4", n=N).holds
    runs = [vfosa.solve(MADE.problem, schedule=planned.schedule, x0=MADE.x0, tol=0, seed=seed) for seed in range(3)]
    assert all(run.guaranteed and run.residual <= 0.05 for run in runs)
    assert np.mean([run.oracle_calls for run in runs]) == pytest.approx(planned.oracle_calls, rel=0.15)
    assert planned.oracle_calls < 2 * vfosa_theory.plan(estimator="sarah", **GOAL).oracle_calls


def test_given_sizes_stay_and_calls_that_are_not_stated_are_measured(planned):
    bare = vfosa_theory.plan(estimator=BarePAGE(WEIGHTS, 4, Fraction(1, 10)), **GOAL)
    assert bare.schedule.estimator == BarePAGE(WEIGHTS, 4, Fraction(1, 10)) and "measured" in bare.schedule.notes[0]
    assert bare.oracle_calls == pytest.approx(N + (bare.iterations - 1) * (N / 10 + 8 * 0.9), rel=0.03)
    assert bare.oracle_calls > planned.oracle_calls


@pytest.mark.parametrize("toml", [False, True])
def test_its_plan_file_opens_only_with_that_estimator(planned, tmp_path, toml):
    (path := tmp_path / "plan").write_text(planned.text(toml))
    read = vfosa.read_plan(path, estimator=PAGE(WEIGHTS))
    assert replace(read, name="plan") == planned.schedule
    for other, cause in [
        (None, "holds no code"),
        (SARAH(batch=1, prob=1), "not for sarah"),
        (PAGE(WEIGHTS, 1), "b = "),
    ]:
        with pytest.raises(vfosa.InputError, match=cause):
            vfosa.read_plan(path, estimator=other)


def test_a_plan_for_a_noisy_object_is_made_or_refused_by_its_noise():
    goal = {"L": 1, "sigma": 1, "eps": 0.1, "distance": 1}
    made = vfosa_theory.plan(estimator=SARAH(batch=20, prob=0.2, mega=10**6), **goal)
    assert 0.009 < vfosa_theory.check(schedule=made.schedule, L=1, sigma=1, distance=1).bound.value <= 0.01
    with pytest.raises(vfosa.InputError, match="larger batches"):
        vfosa_theory.plan(estimator=SARAH(batch=20, prob=0.2, mega=1), **goal)
