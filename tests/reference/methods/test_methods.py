from fractions import Fraction as Q
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fraction_oracle as oracle
from vfosa import formulas, instances, operators, resolvents
from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Batch, Draw, Exact
from vfosa.methods import METHODS
from vfosa.methods.parameters import Parameters

STEPS, N = 14, 5
ESTIMATORS = {
    "exact": ("exact", Exact()),
    "svrg": ("svrg", SVRG(batch=2, prob=0.4)),
    "svrg-mega": ("svrg", SVRG(batch=2, prob=0.4, mega=3)),
    "sarah": ("sarah", SARAH(batch=2, prob=0.4)),
    "sarah-mega": ("sarah", SARAH(batch=2, prob=0.4, mega=3)),
    "storm": ("storm", HSGD(batch=2, tau=0.3)),
    "hsgd": ("hsgd", HSGD(batch=2, tau=0.3, batch_hat=3, mega=3)),
    **{form: (form, SAGA(batch=2, form=form, replace=True)) for form in ("classic", "independent", "as-printed")},
}


def scripted(name, rng):
    second = name in ("svrg-mega", "sarah-mega", "hsgd", "independent")
    script = [
        (
            k % 3 == 2,
            rng.integers(N, size=1 + k % 4).tolist(),
            rng.integers(N, size=3).tolist() if second else None,
        )
        for k in range(STEPS)
    ]
    if name == "independent":
        script[0] = (False, [0], None)
    return script


@pytest.mark.parametrize("kind", ["l1", "affine"])
@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("method", METHODS)
def test_iterates_match_exact_fractions(method, name, kind):
    rng = np.random.default_rng(1)
    A = oracle.fractions((rng.integers(-2, 3, (N, 2, 2)) + 3 * np.eye(2, dtype=int)).tolist()) / 4
    q = oracle.fractions(rng.integers(-4, 5, (N, 2)).tolist()) / 3
    x0, script = oracle.fractions([2, -1]), scripted(name, rng)
    if kind == "l1":
        J, T, xi0 = oracle.l1_resolvent(Q(3, 2)), resolvents.L1(1.5), oracle.fractions([3, -3]) / 2
    else:
        M, s = oracle.fractions([[-6, 1], [1, 2]]), oracle.fractions([1, -2])
        J, T, xi0 = oracle.affine_resolvent(M, s), resolvents.Affine(M, s), M.dot(x0) + s
    lam, mu, r, beta = Q(1, 2), Q(3, 5), Q(9, 2), Q(1, 7)
    form, estimator = ESTIMATORS[name]
    expected = oracle.run(method, oracle.estimates(form, A, q, script, Q(3, 10)), J, x0, xi0, lam, mu, r, beta, STEPS)

    parameters = Parameters(lam, mu, r, formulas.nu(mu), beta).rounded()
    solver = METHODS[method](operators.Affine(A, q), T, estimator, parameters)
    draws = [Draw(np.array([coin]), Batch.of(S), second and Batch.of(second)) for coin, S, second in script]
    start = solver.start(x0[None].astype(float), xi0[None].astype(float))
    found = [state.x[0] for state in solver.iterate(start, draws)]
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("instance", ["affine", "nonsmooth", "spread", "affine-expectation"])
@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("method", METHODS)
def test_one_replicate_of_a_batched_run_equals_the_single_run(method, name, instance):
    made, estimator = instances.generate(instance, n=9, dim=6), ESTIMATORS[name][1]
    if made.problem.F.n is None and not getattr(estimator, "mega", None):
        estimator = SARAH(batch=3, prob=0.5, mega=[5, 50, 500])
    solver = METHODS[method](made.problem.F, made.problem.T, estimator, Parameters(1.0, 0.5, 6.0, 0.25, 0.2))
    draws = list(islice(solver.draws(np.random.default_rng(2), 7), 25))
    *_, together = solver.iterate(solver.start(np.tile(made.x0, (7, 1))), draws)
    for row in (0, 4):
        *_, alone = solver.iterate(solver.start(made.x0[None]), [draw[[row]] for draw in draws])
        np.testing.assert_allclose(together.x[row], alone.x[0], rtol=1e-11)
        assert together.calls[row] == alone.calls[0]
    assert name == "exact" or not np.allclose(together.x[0], together.x[4])


def lemma3_slack(made, method, L_hat, lam, x, y, inflate=1.0):
    F, T = made.problem.F, made.problem.T
    solver = METHODS[method](F, T, Exact(), Parameters(lam, 0.5, 4.0, 0.25, 0.1))
    a, b = solver.start(x), solver.start(y)
    change = solver.measure(a)[0] - solver.measure(b)[0]
    reserve = formulas.Lambda(F.L, L_hat) * F.L * np.sum((F(a.x) - F(b.x)) * (a.x - b.x), axis=1)
    beta_bar = inflate * formulas.beta_bar(L_hat, T.rho, lam)
    return np.sum(change * (x - y), axis=1) - beta_bar * np.sum(change**2, axis=1) - reserve


@given(
    st.sampled_from(instances.NAMES),
    st.sampled_from(list(METHODS)),
    st.integers(0, 10**6),
    st.floats(0, 0.99),
    st.floats(0, 1),
)
def test_lemma3_holds_on_generated_instances(name, method, seed, place_L, place_lam):
    made = instances.generate(name, n=5, dim=4, seed=seed)
    rho = made.problem.T.rho
    L_hat = 1 + place_L * (1 / rho - 1)
    lam = 2 * rho + place_lam * (2 * (1 + np.sqrt(1 - L_hat * rho)) / L_hat - 2 * rho)
    x, y = 3 * np.random.default_rng(seed).standard_normal((2, 50, 4))
    assert lemma3_slack(made, method, L_hat, lam, x, y).min() >= -1e-9


@pytest.mark.parametrize("method", METHODS)
def test_lemma3_fails_with_an_inflated_constant(method):
    x, y = np.random.default_rng(0).standard_normal((2, 500, 4))
    assert lemma3_slack(instances.generate("affine", n=5, dim=4), method, 1.0, 2.0, x, y, inflate=2).min() < -1e-3
