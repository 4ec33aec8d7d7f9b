from collections import Counter
from fractions import Fraction as Q
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import vfosa
from vfosa import InputError, operators
from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Batch, Draw, Exact, Growing
from vfosa.estimators.table import Table
from vfosa.operators.batches import draw_indices

F = operators.Affine(np.array([1.0, 2, 6]).reshape(3, 1, 1))


def at(value):
    return np.array([[float(value)]])


def step(estimator, previous, x, batch, second=None, coin=False):
    previous = previous or estimator.start(F, at(1), Draw())
    return estimator.update(F, 1, at(x), previous, Draw(np.array([coin]), Batch.of(batch), second and Batch.of(second)))


def test_saga_counts_repeats_in_the_estimate_but_stores_them_once():
    saga = SAGA(batch=2, replace=True)
    assert step(saga, None, 2, [0, 0, 2]).value.item() == pytest.approx(17 / 3)
    repeated = step(saga, None, 2, [2, 2])
    assert (repeated.value.item(), repeated.table_mean.item()) == (9, 5)


def test_classic_saga_estimates_before_it_stores_and_leaves_the_old_state_alone():
    saga = SAGA(batch=1)
    start = saga.start(F, at(1), Draw())
    assert [step(saga, start, 2, [i]).value.item() for i in range(3)] == [4, 5, 9]


def test_sarah_recursion():
    sarah = SARAH(batch=1, prob=0.5)
    first = step(sarah, None, 2, [2])
    assert (first.value.item(), step(sarah, first, 4, [0]).value.item()) == (9, 11)


def test_hsgd_weights():
    assert step(HSGD(batch=1, tau=0.75, batch_hat=1), None, 2, [2], [0]).value.item() == 3.75


def test_svrg_snapshot_moves_to_the_previous_iterate():
    svrg = SVRG(batch=1, prob=0.5)
    moved = step(svrg, step(svrg, None, 2, [0]), 4, [0], coin=True)
    assert (moved.snapshot.item(), moved.value.item()) == (2, 6 + 4 - 2)


@pytest.mark.parametrize(
    ("estimator", "kappa", "Theta", "sigma2_at_0", "sigma2"),
    [
        (Exact(), 1, 0, 0, 0),
        (SARAH(batch=4, prob="1/5"), Q(1, 5), Q(1, 4), 0, 0),
        (SARAH(batch=4, prob="1/5", mega=8), Q(1, 5), Q(1, 4), Q(3, 8), Q(3, 40)),
        (SARAH(batch=4, prob="1/5", mega=20), Q(1, 5), Q(1, 4), 0, 0),
        (SVRG(batch=4, prob="1/5", mega=Growing(1, power=2)), Q(1, 10), Q(5, 2), 3, Q(1, 15)),
        (SVRG(batch=[5, 5, 4], prob="1/2"), Q(3, 16), Q(4, 3), 0, 0),
        (SAGA(batch=4), Q(1, 10), Q(18, 8), 0, 0),
        (SAGA(batch=4, replace=True), Q(1, 12), Q(11, 4), 0, 0),
        (SAGA(batch=4, form="as-printed"), Q(1, 10), Q(100, 16), 0, 0),
        (HSGD(batch=4, tau="1/4"), Q(7, 16), Q(9, 32), 0, Q(3, 32)),
        (HSGD(batch=4, tau="1/4", batch_hat=2, mega=6), Q(7, 16), Q(9, 64), Q(1, 2), Q(3, 32)),
    ],
)
def test_constants_by_hand(estimator, kappa, Theta, sigma2_at_0, sigma2):
    assert (estimator.kappa(2, 20), estimator.Theta(2, 20)) == (kappa, Theta)
    assert (estimator.sigma2(0, 20, Q(3)), estimator.sigma2(2, 20, Q(3))) == (sigma2_at_0, sigma2)


@pytest.mark.parametrize(
    "estimator",
    [
        Exact(),
        SVRG(batch=[2, 2, 3], prob=0.3),
        SVRG(batch=2, prob=0.3, mega=Growing(2, power=1, scale=4), replace=False),
        SARAH(batch=3, prob=0.3),
        SARAH(batch=3, prob=0.3, mega=5),
        SAGA(batch=lambda k: 1 + k % 3),
        SAGA(batch=3, form="independent", replace=True),
        SAGA(batch=3, form="as-printed"),
        HSGD(batch=2, tau=0.2),
        HSGD(batch=2, tau=0.2, batch_hat=3, mega=4),
        HSGD(batch=2, tau=0.2, batch_hat=7),
    ],
)
def test_oracle_calls_equal_the_calls_that_the_function_receives(estimator):
    seen = Counter()

    def component(x, i):
        seen["calls"] += 1
        return (1 + i / 7) * x

    F, rng, estimate = operators.Function(component, dim=2, L=2, n=7), np.random.default_rng(0), None
    for k in range(30):
        estimate = estimator.estimate(F, k, rng.standard_normal((1, 2)), estimate, estimator.draw(F, k, rng, 1))
        assert estimate.calls[0] == seen["calls"]


@pytest.mark.parametrize(("n", "size", "replicates"), [(5, 2, 1), (5, 2, 4000), (20, 2, 4000)])
def test_subsets_without_replacement_are_uniform(n, size, replicates):
    rng = np.random.default_rng(0)
    rows = np.concatenate([draw_indices(rng, n, replicates, size, False) for _ in range(4000 // replicates)])
    counts = Counter(frozenset(row) for row in rows.tolist())
    assert {len(subset) for subset in counts} == {size}
    assert len(counts) == n * (n - 1) // 2
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


def test_every_version_of_a_table_keeps_its_value():
    rng = np.random.default_rng(0)
    versions = [(Table(np.zeros((2, 4, 1))), np.zeros((2, 4, 1)))]
    for _ in range(60):
        table, copy = versions[rng.integers(len(versions))]
        indices, codes, copy = rng.integers(4, size=(2, 1)), rng.random((2, 1, 1)), copy.copy()
        copy[[0, 1], indices[:, 0]] = codes[:, 0]
        versions.append((table.write(indices, codes), copy))
    for i in rng.permutation(len(versions)):
        np.testing.assert_array_equal(versions[i][0].array(), versions[i][1])


def test_the_coin_has_its_stated_rate():
    sarah, rng = SARAH(batch=1, prob=0.3), np.random.default_rng(0)
    heads = sum(islice((sarah.draw(F, 1, rng, 100).coin.sum() for _ in range(200)), 200))
    assert stats.binomtest(int(heads), 20000, 0.3).pvalue > 1e-4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SARAH(batch=0, prob=0.5), r"batch must lie in \[1, inf\)"),
        (lambda: SARAH(batch=1.5, prob=0.5), "batch must be a whole number"),
        (lambda: SARAH(batch=1, prob=[0.5, 0]), r"prob at k = 1 must lie in \(0, 1\]"),
        (lambda: HSGD(batch=1, tau=2), r"tau must lie in \[0, 1\]"),
        (lambda: SAGA(batch=1, form="clasic"), "Did you mean 'classic'"),
        (lambda: SAGA(batch=4).validate(3), r"batch must lie in \[1, n = 3\]"),
        (lambda: SAGA(batch=4).validate(None), "SAGA needs a finite sum"),
        (lambda: SARAH(batch=4, prob=0.5).validate(None), "mega"),
        (lambda: vfosa.solve(vfosa.Problem(F), x0=[1], batch=lambda k: 3 - k), "batch at k = 3"),
    ],
)
def test_bad_settings_name_the_quantity(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_coin_of_step_k_uses_p_k():
    F, rng = operators.Affine(np.ones((3, 1, 1))), np.random.default_rng(0)
    estimator = SARAH(batch=1, prob=[1, "1e-9", 1, "1e-9"])
    assert [estimator.draw(F, k, rng, 50).coin.mean() for k in (1, 2, 3)] == [0, 1, 0]


def test_redrawing_repeats_favours_no_index():
    indices = draw_indices(np.random.default_rng(0), 81, 100_000, 10, replace=False)
    expected = 10**6 / 81
    assert np.abs(np.bincount(indices.ravel()) - expected).max() < 4.5 * expected**0.5
