import numpy as np
import pytest

import vfosa
from vfosa import Problem, instances, operators, resolvents
from vfosa_theory import audit


def confirm(F, violation):
    x, y = violation.x[None], violation.y[None]
    assert violation.assumption == "1.2"
    spread = np.mean([np.sum((F.mean(x, i) - F.mean(y, i)) ** 2) for i in map(vfosa.estimators.Batch.of, range(F.n))])
    assert spread > F.L * np.sum((F(x) - F(y)) * (x - y))


def test_the_robust_logistic_operator_has_a_witness():
    rng = np.random.default_rng(0)
    X = vfosa.data.prepare(rng.standard_normal((50, 100)))
    F = operators.RobustLogistic.from_nominal(X, rng.integers(2, size=50))
    found = audit(Problem(F))
    confirm(F, *found.violations)
    assert found.L > 1e6


def test_the_game_with_its_norm_for_L_has_a_witness():
    distance = np.abs(np.subtract.outer(np.arange(20), np.arange(20)))
    A = 1 - np.exp(-0.8 * distance)
    game = vfosa.matrix_game(A, ridge=1e-8, L=np.linalg.norm(A, 2))
    confirm(game.F, *audit(game).violations)
    assert audit(vfosa.matrix_game(A, ridge=1e-8)).violations == ()


@pytest.mark.parametrize("name", instances.NAMES)
def test_generated_instances_are_estimated_closely_and_not_accused(name):
    problem = instances.generate(name, dim=8).problem
    found = audit(problem)
    assert found.violations == ()
    assert found.L == pytest.approx(1, abs=0.02) and found.rho == pytest.approx(problem.T.rho, rel=0.02)


def test_constants_that_are_a_little_too_small_are_caught():
    made = instances.generate("affine", dim=24).problem
    F = operators.Function(lambda x: np.linspace(0.1, 1, 24) * x, dim=24, L=0.95)
    found = audit(Problem(F, resolvents.Function(made.T, rho=0.23)))
    assert [violation.assumption for violation in found.violations] == ["1.2", "1.1(iii)"]


def test_a_variance_that_grows_with_x_is_caught():
    F = operators.Stochastic(lambda x, xi: xi * x, lambda rng: rng.uniform(0, 2), dim=1, L=2, sigma=5, mean=lambda x: x)
    assert [violation.assumption for violation in audit(Problem(F)).violations] == ["1.1(ii)"]
