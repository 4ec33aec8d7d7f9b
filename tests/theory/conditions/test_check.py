from fractions import Fraction as Q

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vfosa
from vfosa import InputError
from vfosa.estimators import SARAH, Growing
from vfosa.estimators.sequences import Decaying
from vfosa.guarantee.bound import least_Gammas
from vfosa.guarantee.rational import K
from vfosa.schedules import plans
from vfosa_theory import check

EXAMPLE = {"estimator": "sarah", "n": 1000, "L": 1, "L_hat": 2, "lam": "1/2", "r": 4, "beta": "1/5", "prob": "1/2"}


def condition(checked, id):
    return next(c for c in (*checked.conditions, *checked.decision.further) if c.id == id)


def test_a_case_that_no_constant_gamma_covers():
    holds, fails = check(**EXAMPLE, batch=23), check(**EXAMPLE, batch=22)
    assert holds.theorems == {12: True, 13: True, 14: True} and not fails.holds
    assert least_Gammas(holds.schedule, 1000, 0)[0] == pytest.approx(68 / 3)
    assert (condition(fails, "gamma").first_k, float(condition(fails, "gamma").margin)) == (0, pytest.approx(-1 / 33))
    assert fails.mends["gamma"][0].changes == {"batch": 23}


@pytest.mark.parametrize(
    ("settings", "id", "at_boundary", "key", "step"),
    [
        ({"batch": 17, "beta": Q(3, 20)}, "gamma", True, "beta", 1),
        ({"beta": Q(9, 40)}, "beta", True, "beta", 1),
        ({"beta": Q(9, 40)}, "beta_strict", False, "beta", -1),
        ({"rho": Q(3, 8), "lam": Q(3, 2)}, "lam_upper", False, "lam", -1),
        ({"rho": Q(1, 4), "lam": Q(1, 2)}, "lam_lower", True, "lam", -1),
        ({"L_hat": 1}, "L_hat", False, "L_hat", 1),
        ({"rho": Q(1, 2)}, "L_hat_rho", False, "rho", -1),
        ({"mu": Q(2, 3)}, "mu", False, "mu", -1),
        ({"r": 4}, "r", True, "r", -1),
    ],
)
def test_boundaries_are_decided_exactly(settings, id, at_boundary, key, step):
    given = EXAMPLE | {"batch": 99} | settings
    assert condition(check(**given), id).holds is at_boundary
    assert condition(check(**given | {key: given[key] + Q(step, 10**60)}), id).holds is not at_boundary


def brute_force(name, L_hat, rho, lam, mu, r, beta, batch, prob, n):
    """The printed conditions in floats, with Γ by summing its series. None within 1e-7 of a boundary."""
    if L_hat <= 1 or L_hat * rho >= 1 or mu >= Q(2, 3) or r < 2 + 1 / mu or lam < 2 * rho:
        return False, None
    beta_bar = (lam * (4 - L_hat * lam) - 4 * rho) / (4 * (1 - rho * L_hat))
    if beta > (2 - mu) * beta_bar / (2 + mu):
        return False, None
    k = np.arange(2500)
    b, p = (np.array(values, dtype=float)[np.minimum(k, len(values) - 1)] for values in (batch, prob))
    kappa, Theta = {
        "sarah": (p, 1 / b),
        "svrg": (p / 2, 2 / (b * p)),
        "hsgd": (1 - (1 - p) ** 2, 2 * (1 - p) ** 2 / b),
        "saga": (b / (2 * n), (2 * n - b) / b**2),
    }[name]
    t = float(mu) * (k + float(r) - 1)
    w = t * (t - 1)
    Gamma = [
        float(5 * beta / mu) * w[j + 1 :] @ np.append(1, np.cumprod(1 - kappa[j + 1 : -1])) / w[j] for j in range(40)
    ]
    excess = Gamma * Theta[:40] / float(2 * (1 - 1 / L_hat)) - 1
    if np.abs(excess).min() < 1e-7:
        return None, None
    return bool((excess < 0).all()), next(iter(np.flatnonzero(excess > 0)), None)


def fractions(low, high):
    return st.fractions(Q(low), Q(high), max_denominator=40)


@settings(max_examples=60)
@given(
    st.sampled_from(["sarah", "svrg", "hsgd", "saga"]),
    st.tuples(fractions("9/10", 3), fractions(0, "1/5"), fractions("1/4", "3/2"), fractions("1/5", "7/10")),
    st.tuples(fractions("9/2", 20), fractions("1/40", "1/5")),
    st.lists(st.integers(20, 400), min_size=1, max_size=4).map(sorted),
    st.lists(fractions("1/20", 1), min_size=1, max_size=5),
)
def test_check_agrees_with_brute_force(name, first, second, batch, prob):
    values = dict(zip(("L_hat", "rho", "lam", "mu", "r", "beta"), (*first, *second), strict=True))
    batch = batch[:1] if name == "saga" else batch
    expected, first_k = brute_force(name, **values, batch=batch, prob=prob, n=400)
    own = {} if name == "saga" else {"tau" if name == "hsgd" else "prob": prob}
    checked = check(estimator=name, L=1, n=400, batch=batch, **values, **own)
    assert expected in (None, checked.holds)
    if first_k is not None:
        assert condition(checked, "gamma").first_k == first_k
    for id, mends in checked.mends.items():
        for mend in (mend for mend in mends[:1] if mend.changes):
            mended = check(estimator=name, L=1, n=400, **{"batch": batch, **values, **own, **mend.changes})
            assert condition(mended, id).holds


@pytest.mark.parametrize("name", ["exact", "svrg", "saga", "saga-independent", "sarah", "hsgd"])
@given(n=st.integers(1, 10**5), rho=fractions(0, "19/20"), mu=fractions("1/10", "13/20"))
@settings(max_examples=12)
def test_certified_schedules_always_pass(name, n, rho, mu):
    checked = check(estimator=name, n=n, L=1, rho=rho, mu=mu)
    assert checked.holds and checked.decision.horizon is None and condition(checked, "gamma_strict").holds
    assert checked.theorems[14] is (checked.schedule.estimator.name != "hsgd")


def test_a_failure_that_sets_in_late_is_found():
    late = check(**EXAMPLE | {"prob": ["1/2"] * 500 + ["1/50"]}, batch=40)
    assert 480 < condition(late, "gamma").first_k < 500
    # With p_k = 1/10 + 2/(k + 5), Γ_k rises to 20 and never reaches it.
    endless = EXAMPLE | {"r": 8, "prob": Decaying(Q(1, 10), Q(2), Q(5))}
    assert check(**endless, batch=20).holds
    assert condition(check(**endless | {"beta": "0.2001"}, batch=20), "gamma").first_k > 100
    barely = condition(check(**endless | {"beta": "0.2000000000001"}, batch=20), "gamma")
    assert (barely.holds, barely.first_k) == (False, None)


def test_a_function_is_checked_up_to_a_horizon_and_labelled_so():
    settings = EXAMPLE | {"batch": lambda k: 23 if k < 300 else 1}
    short = check(**settings, horizon=200)
    assert (short.theorems, short.decision.horizon) == ({12: True, 13: None, 14: None}, 200)
    assert "at most 200 steps" in short.explanation
    assert condition(check(**settings, horizon=400), "gamma").first_k == 300


def test_a_subclass_cannot_borrow_the_closed_form():
    class Fading(SARAH):
        def kappa(self, k, n):
            return self.prob(k) if k < 50 else Q(1, 1000)

    settings = {key: value for key, value in EXAMPLE.items() if key != "prob"}
    assert not check(**settings | {"estimator": Fading(batch=23, prob="1/2")}, horizon=300).holds


@pytest.mark.parametrize(
    ("settings", "finite"),
    [
        ({"sigma": 1, "mega": 100}, False),
        ({"sigma": 1, "mega": Growing(9, power=3)}, False),
        ({"sigma": 1, "mega": Growing(9, power=4)}, True),
        ({"sigma": 0, "mega": 100}, True),
        ({"n": 10**4, "estimator": "hsgd"}, False),
        ({"n": 10**4, "estimator": "hsgd", "batch_hat": Growing(9, power=1)}, True),
        ({"n": 10**4, "mega": [5, 5, 10**4]}, True),
    ],
)
def test_B_infinity_decides_theorem_13(settings, finite):
    assert check(L=1, **settings).theorems == {12: True, 13: finite, 14: finite}


def test_the_bound_by_hand():
    # Ψ₀² = 4·1 + 7/(4/25)·4 = 179. With σ₀² = 1/10 and Γ₀ = 68/3: E₀² = 346/15 and B₀ = 17/4.
    exact = check(**EXAMPLE, batch=23, distance=2, residual=1, iterations=7)
    assert exact.bound.value == pytest.approx(8 * 179 / 100)
    noisy = check(**EXAMPLE, batch=23, sigma=1, mega=10, distance=2, residual=1, iterations=1)
    assert noisy.bound.value == pytest.approx(8 * (179 + 346 / 15 + 17 / 4) / 16)


def test_the_bound_on_B_infinity_is_above_a_long_partial_sum():
    checked = check(L=1, sigma=2, mega=Growing(3), distance=0, iterations=8000)
    partial = checked.bound.value * (8000 + 7) ** 2 / 8
    assert partial < checked.bound.noise_for_ever < 1.01 * partial


@pytest.mark.parametrize("settings", [{}, {"batch": 3}, {"schedule": "paper"}, {"estimator": "saga", "beta": 0.05}])
def test_solution_guaranteed_agrees_with_check(settings):
    problem = vfosa.instances.generate("affine", n=500, dim=2).problem
    assert vfosa.solve(problem, iterations=1, **settings).guaranteed is check(L=1, rho=0.25, n=500, **settings).holds


def test_rational_functions_of_k():
    f = (K * K - 5 * K) / (2 * K * K + 1)
    assert (f(3), f.limit(), f.non_negative_from(4), f.non_negative_from(5)) == (Q(-6, 19), Q(1, 2), False, True)
    assert not (1 / (K - 7)).non_negative_from(7)


def test_the_command_reports_each_condition(vfosa_cli):
    flags = [word for key, value in EXAMPLE.items() for word in (f"--{key.replace('_', '-')}", value)]
    good, bad = (vfosa_cli("check", *flags, "--batch", b, "--json") for b in (23, 22))
    assert (good.code, good.json["holds"], good.json["beta_bar"], good.json["Lambda"]) == (0, True, 0.375, 0.5)
    assert good.json["exact"] == {"beta_bar": "3/8", "Lambda": "1/2"}
    assert [(c["id"], c["first_k"]) for c in bad.json["conditions"] if not c["holds"]] == [("gamma", 0)]
    assert bad.code == 1 and "E‖Gx^K‖² ≤ (32·‖Gx⁰‖² + 350·" in vfosa_cli("check", *flags, "--batch", 23).out


@pytest.mark.parametrize("estimator", ["svrg", "saga", "sarah", "hsgd"])
def test_the_paper_schedule_is_explained(vfosa_cli, estimator):
    run = vfosa_cli("check", "--schedule", "paper", "--estimator", estimator, "--n", 32561, "--L", 1)
    assert run.code == 1 and "Λ = 0" in run.out and "would have to be" in run.out


TYPED = 'estimator = "sarah"\nn = 1000\nL = 1\nL_hat = 2\nlam = 0.5\nr = 4\nbeta = "1/5"\nprob = 5e-1\nbatch = 23\n'


@pytest.mark.parametrize(
    "content",
    [
        TYPED.encode(),
        TYPED.replace("\n", "\r\n").encode("utf-16"),
        TYPED.replace("L_hat", "l-hat").replace("sarah", "SARAH").replace("lam", "lambda").encode("utf-8-sig"),
    ],
    ids=range(3),
)
def test_a_hand_typed_file_reads_as_the_flags(tmp_path, content):
    (tmp_path / "f.toml").write_bytes(content)
    assert vfosa.read_plan(tmp_path / "f.toml") == check(**EXAMPLE, batch=23).schedule


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TYPED.replace("batch", "bacth"), "Did you mean 'batch'"),
        (TYPED.replace('"1/5"', "1/5"), "line 7.*quotes"),
        (TYPED.replace("0.5", "0,5"), "line 5"),
        (TYPED + "Batch = 3", "given twice"),
        (TYPED + "version = 3", "needs a newer vfosa"),
        (TYPED.replace("L = 1\n", ""), "L is needed"),
        (TYPED.replace("0.5", "nan"), "lam must be a finite number"),
        ('{"L": 1, "L": 2}', "given twice"),
        ('{"L": 1, "n": 9, "prob": {"floor": 0.1}}', "prob needs scale"),
        ('{"L": ' + "[" * 10**5, "recursion"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "f").write_text(content)
    with pytest.raises(InputError, match=message):
        vfosa.read_plan(tmp_path / "f")


@settings(max_examples=200)
@given(
    st.dictionaries(
        st.sampled_from(
            ["estimator", "schedule", "rho", "sigma", "r", "batch", "prob", "mega", "replace", "tau", "eps"]
        ),
        st.recursive(
            st.sampled_from([0, 1, -1, 7, "0.3", "1/0", "saga", "hsgd", "paper", True, None, ""]),
            lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["first", "floor"]), inner),
            max_leaves=3,
        ),
        max_size=3,
    )
)
def test_any_settings_give_a_schedule_or_a_clear_error(document):
    try:
        _, schedule = plans.interpret({"L": 1, "n": 50} | {key: plans._value(key, v) for key, v in document.items()})
    except InputError:
        return
    assert schedule.parameters.beta > 0


def test_noise_that_starts_late_is_in_the_bound():
    class Late(vfosa.estimators.Exact):
        def sigma2(self, k, n, variance):
            return variance * (k >= 2)

    assert check(L=1, sigma=10, estimator=Late(), distance=1, iterations=100, horizon=100).bound.value > 100


def test_a_run_longer_than_the_horizon_is_checked_to_its_end_or_undecided(monkeypatch):
    settings = EXAMPLE | {"batch": lambda k: 23 if k < 300 else 1, "horizon": 100}
    assert condition(check(**settings, iterations=400), "gamma").first_k == 300
    monkeypatch.setattr("vfosa_theory.conditions.check.LONGEST_HEAD", 200)
    assert check(**settings, iterations=400).theorems[12] is None


def test_a_schedule_that_cannot_run_does_not_hold():
    checked = check(estimator="saga", n=100, L=1, batch=lambda k: 150 if k > 1 else 100, horizon=20)
    assert (condition(checked, "vr").holds, condition(checked, "vr").first_k) == (False, 2)


def test_a_missing_sigma_is_named():
    assert "presumes" in check(estimator="hsgd", n=10**5, L=1).explanation
    assert "presumes" not in check(estimator="sarah", n=10**5, L=1).explanation
