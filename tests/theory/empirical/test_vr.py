from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from vfosa import InputError, Problem, instances, operators
from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Batch, Draw
from vfosa_theory import check_vr
from vfosa_theory.empirical.controls import MiniBatch, overstated
from vfosa_theory.empirical.vr import cases
from vfosa_theory.empirical.vr.branching import Frozen, enumerated, sampled
from vfosa_theory.empirical.vr.harness import small_sum
from vfosa_theory.empirical.vr.outcomes import all_draws

THREE = operators.Affine(np.array([1.0, 2, 6]).reshape(3, 1, 1))


def frozen_at(F, estimator, points, draws):
    previous = None
    for k, draw in enumerate(draws):
        previous = estimator.estimate(F, k, np.array([[points[k]]]), previous, draw)
    return Frozen(F, estimator, len(draws), np.array([[points[-1]]]), previous)


def test_saga_as_printed_has_the_error_and_bias_found_by_hand():
    F, saga = operators.Affine(np.ones((6, 1, 1))), SAGA(batch=3, form="as-printed")
    frozen = frozen_at(F, saga, [0.0, 1.0, 1.0], [Draw(), Draw(batch=Batch.of([0, 1, 2]))])
    sides = enumerated(frozen, *all_draws(saga, F, 2))
    assert (sides.status, sides.first[0], sides.bias[0]) == ("failed", pytest.approx(6 / 4), pytest.approx(1))


def test_sarah_by_hand_enumerated_and_sampled():
    # From x = 1 to 2: the variance of (1, 2, 6) is 14/3, its mean square 41/3, and 3/4 of the steps keep it.
    sarah = SARAH(batch=2, prob="1/4")
    frozen = frozen_at(THREE, sarah, [1.0, 2.0], [Draw()])
    draw, weights = all_draws(sarah, THREE, 1)
    assert len(weights) == 18 and weights[draw.coin].sum() == pytest.approx(1 / 4)
    assert enumerated(frozen, draw, weights).second[0] == pytest.approx(21 / 82)
    assert sampled(frozen, np.random.default_rng(0), 1e-4).second[0] == pytest.approx(21 / 82, rel=0.15)


@pytest.mark.parametrize("name", ["svrg", "saga", "saga-independent", "sarah", "hsgd"])
def test_the_stated_constants_pass(vfosa_cli, name):
    run = vfosa_cli("vr", "--estimator", name, "--instance", "nonsmooth", "--jobs", 1, "--json")
    assert run.code == 0 and run.json["passed"]
    assert {check["evidence"].split()[0] for check in run.json["checks"]} == {"exact", "statistical,"}
    assert max(check["figures"]["second_ratio"] for check in run.json["checks"]) > 0.8  # the search gets close


def test_the_command_refutes_saga_as_printed(vfosa_cli):
    run = vfosa_cli("vr", "--estimator", "saga-as-printed", "--jobs", 1, "--json")
    assert (run.code, run.json["passed"]) == (1, False)
    assert run.json["checks"][0]["figures"]["witness"]["inequality"] == "first"


@pytest.mark.parametrize("id", cases.controls(0))
def test_each_negative_control_is_refuted(id):
    assert cases.controls(5)[id]().passed


@pytest.mark.parametrize(
    "wrong", [MiniBatch(8), overstated(SARAH(batch=8, prob=0.3, mega=50), kappa=2), SAGA(batch=30, form="as-printed")]
)
def test_sampling_refutes_too(wrong):
    made = instances.generate("affine" if wrong.name == "saga" else "affine-expectation", dim=4)
    found = check_vr(wrong, made.problem)
    assert found.status == "failed" and found.evidence.startswith("statistical")


def test_the_printed_sigma_at_step_zero_is_refuted():
    class AsPrinted(SVRG):
        def sigma2(self, k, n, variance):
            return self.prob(k) * variance / self.mega(k)

    assert check_vr(AsPrinted(batch=1, prob=0.5, mega=2)).figures["witness"]["k"] == 0


def test_randomness_that_cannot_be_enumerated_is_sampled():
    @dataclass(frozen=True, kw_only=True)
    class OwnIndices(HSGD):
        def draw(self, F, k, rng, replicates):
            return Draw(batch=Batch.of(rng.integers(F.n, size=(replicates, 1)))) if k else Draw()

    found = check_vr(OwnIndices(batch=1, tau=0.5))
    assert found.passed and found.evidence.startswith("statistical")


def test_impossible_constants_are_refused():
    class Negative(SARAH):
        def kappa(self, k, n):
            return Fraction(-1)

    with pytest.raises(InputError, match="0 < κ ≤ 1"):
        check_vr(Negative(batch=1, prob=0.5), Problem(THREE))


def test_enumeration_refutes_a_constant_that_is_off_by_a_thousandth():
    """If the iterate stands still, L-SARAH keeps exactly the share 1 − p of its error."""
    honest, problem = SARAH(batch=1, prob=0.5), Problem(small_sum())
    assert check_vr(overstated(honest, kappa=1.001), problem).status == "failed"
