"""Solving everyday problems and reading everyday files. Each test states the right behaviour.

Expected values come from hand arithmetic, SciPy or scikit-learn.
"""

import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import io, optimize, sparse, special
from sklearn import datasets
from sklearn.linear_model import Lasso, LogisticRegression

import vfosa
from vfosa import operators, resolvents

FEATURES = np.array([[0.5, -1.25, 2.5], [1.5, 0.75, -0.5], [-2.5, 0.25, 1.5], [0.25, 3.5, -1.5], [1.75, -0.5, 0.75]])
LABELS = np.array([1, 0, 0, 1, 1])


def regression():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 4))
    return X, X @ [1, -2, 0, 3] + 0.1 * rng.standard_normal(100)


def classification():
    X, y = regression()
    return X, (y + 4 * np.random.default_rng(1).standard_normal(len(y)) > 0).astype(int)


def least_squares(X, y, T=None):
    return vfosa.composite(operators.LeastSquares(X, y), T)


def ridge_logistic(X, y, l2):
    """The minimiser of the mean logistic loss plus l2 |x|^2 / 2."""
    fit = LogisticRegression(C=1 / (l2 * len(y)), fit_intercept=False, solver="newton-cholesky", tol=1e-12)
    return fit.fit(X, y).coef_[0]


def assert_solved(solution, expected, rtol=1e-4):
    assert solution.status == "converged", solution.reason
    assert np.linalg.norm(solution.x - expected) <= rtol * np.linalg.norm(expected)


def assert_reads(path, X, y):
    found, labels = vfosa.data.load(path)
    np.testing.assert_allclose(found.toarray() if sparse.issparse(found) else found, X)
    np.testing.assert_array_equal(labels, y)


def assert_names(error, path, cause):
    assert re.search(cause, str(error).replace(str(path), ""), re.IGNORECASE), f"the cause is not named: {error}"


def assert_reads_or_refuses(path, X, y, cause):
    try:
        assert_reads(path, X, y)
    except vfosa.InputError as error:
        assert_names(error, path, cause)


def claims_guarantee(make_problem, **options):
    try:
        return vfosa.solve(make_problem(), schedule="certified", **options).guaranteed
    except vfosa.InputError:
        return False


# "converged" must be true


def test_a_step_lost_to_rounding_is_not_convergence():
    """F(0, 1) = (0, -4), but x - lam F x rounds back to x. The solution is (0, 5)."""
    solution = vfosa.solve(vfosa.Problem(operators.Affine(np.diag([1e17, 1]), [0, -5])), x0=[0, 1])
    if solution.converged:
        assert_solved(solution, [0, 5])
    else:
        assert solution.residual > 0


def test_data_in_small_units_have_the_same_solution():
    X, y = regression()
    assert_solved(vfosa.solve(least_squares(1e-4 * X, 1e-4 * y)), np.linalg.lstsq(X, y)[0])


# The defaults must solve easy problems


def test_defaults_solve_a_lasso():
    X, y = regression()
    expected = Lasso(alpha=0.1, fit_intercept=False, tol=1e-14).fit(X, y).coef_
    assert_solved(vfosa.solve(least_squares(X, y, resolvents.L1(0.1))), expected)


def test_defaults_solve_a_logistic_regression():
    X, y = classification()
    problem = vfosa.composite(operators.Logistic(X, y), resolvents.ElasticNet(0, 0.1))
    assert_solved(vfosa.solve(problem), ridge_logistic(X, y, 0.1))


def test_features_in_raw_units_are_solved_or_the_scaling_is_pointed_out():
    """The columns of the wine data range from about 0.4 to about 750."""
    X, kind = datasets.load_wine(return_X_y=True)
    y = (kind == 1).astype(int)

    def objective(x):
        return np.logaddexp(0, (1 - 2 * y) * (X @ x)).mean() + 0.01 * (x @ x) / 2

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = vfosa.solve(vfosa.composite(operators.Logistic(X, y), resolvents.ElasticNet(0, 0.01)))
    reached, best = objective(solution.x), objective(ridge_logistic(X, y, 0.01))
    if reached > best * (1 + 1e-4):
        said = [solution.reason, solution.guarantee, *solution.schedule.notes, *(str(w.message) for w in caught)]
        assert not solution.converged
        assert re.search("scal|standardi", " ".join(said), re.IGNORECASE), f"{reached:.3f} against {best:.3f}: {said}"


# Games


def test_defaults_solve_a_two_by_two_game():
    """By indifference, u = (2/7, 5/7) and v = (3/7, 4/7)."""
    assert_solved(vfosa.solve(vfosa.matrix_game([[3, -1], [-2, 1]])), np.array([2, 5, 3, 4]) / 7)


def test_restarts_solve_a_ten_by_ten_game():
    A = np.random.default_rng(1).standard_normal((10, 10))
    value = optimize.linprog(
        np.r_[np.zeros(10), 1],
        A_ub=np.c_[A, -np.ones(10)],
        b_ub=np.zeros(10),
        A_eq=[np.r_[np.ones(10), 0]],
        b_eq=[1],
        bounds=[(0, None)] * 10 + [(None, None)],
    ).fun
    solution = vfosa.solve(vfosa.matrix_game(A), restart=True)
    u, v = solution.x[:10], solution.x[10:]
    assert [(v @ A).min(), (A @ u).max()] == pytest.approx([value, value], abs=1e-4)
    assert solution.converged


# "guaranteed" must be true


def test_value_iteration_is_not_guaranteed():
    """Every state leads to state 0. The map contracts in the sup norm, but stretches e_0 by 0.9 sqrt(5) > 2."""
    rewards = np.arange(1.0, 6)
    assert not claims_guarantee(lambda: vfosa.fixed_point(lambda v: rewards + 0.9 * v[0], dim=5), iterations=500)


def test_the_constant_of_the_mean_is_too_small_for_a_sum():
    """A common slip: L is given as the Lipschitz constant of the mean gradient, under a quarter of the true L."""
    X, y = regression()
    hessian = X.T @ X / len(y)
    L = np.linalg.eigvalsh(hessian)[-1]
    needed = np.linalg.eigvals(np.linalg.solve(hessian, (X.T * (X**2).sum(axis=1)) @ X / len(y))).real.max()
    assert needed > 4 * L
    F = operators.Function(lambda x, i: X[i] * (X[i] @ x - y[i]), dim=4, n=len(y), L=L)
    assert not claims_guarantee(lambda: vfosa.Problem(F), epochs=100)


def test_too_small_an_L_is_mended_or_a_better_one_is_offered():
    """The true L is 4,000, and any two iterates show about as much."""
    solution = vfosa.solve(vfosa.Problem(operators.Function(lambda x: 4000 * x - [1, 2], dim=2, L=400)))
    if solution.converged:
        assert_solved(solution, np.array([1, 2]) / 4000)
    else:
        said = f"{solution.reason} {solution.guarantee}".replace(",", "")
        assert any(2000 <= float(n) <= 9000 for n in re.findall(r"\d+\.?\d*(?:e[+-]?\d+)?", said)), said


# Input must never be misread in silence


@pytest.mark.parametrize("header", ["0,1,2,0", "0,1"])
def test_an_integer_header_from_pandas_is_not_a_row_of_data(tmp_path, header):
    X = FEATURES[:, : header.count(",")]
    table = pd.concat([pd.DataFrame(X), pd.Series(LABELS)], axis=1)
    table.to_csv(tmp_path / "a.csv", index=False, header=header.split(","))
    assert_reads_or_refuses(tmp_path / "a.csv", X, LABELS, "header")


def test_row_names_from_r_are_not_a_feature(tmp_path):
    """write.table on a subset of rows: the names do not count from 1, and the header is one cell short."""
    rows = [f'"{name}" {a} {b} {c} {k}' for name, (a, b, c), k in zip([2, 3, 7, 11, 12], FEATURES, LABELS, strict=True)]
    (tmp_path / "a.txt").write_text("\n".join(['"a" "b" "c" "y"', *rows, ""]))
    assert_reads_or_refuses(tmp_path / "a.txt", FEATURES, LABELS, "row.?name|header")


def test_an_svmlight_file_that_says_it_is_zero_based_keeps_its_empty_first_column(tmp_path):
    """With a comment, scikit-learn writes the line `# Column indices are zero-based`."""
    X = FEATURES * [0, 1, 1]
    datasets.dump_svmlight_file(X, LABELS, str(tmp_path / "a.svm"), comment="training rows")
    assert_reads_or_refuses(tmp_path / "a.svm", X, LABELS, "zero-based|from 0")


def test_masked_entries_are_not_used_as_data():
    X, y = regression()
    X[0, 0] = -9
    try:
        solution = vfosa.solve(least_squares(np.ma.masked_equal(X, -9), y), restart=True)
    except vfosa.InputError as error:
        assert re.search("mask|missing", str(error)), error
    else:
        assert_solved(solution, np.linalg.lstsq(X[1:], y[1:])[0])


# Ordinary input must be accepted


def test_true_and_false_are_features(tmp_path):
    table = pd.DataFrame({"dose": FEATURES[:, 0], "smoker": FEATURES[:, 1] > 0, "label": LABELS})
    table.to_csv(tmp_path / "a.csv", index=False)
    assert_reads(tmp_path / "a.csv", table[["dose", "smoker"]].to_numpy(float), LABELS)


def test_a_csv_file_that_comes_with_scikit_learn():
    """Its first line, `569,30,malignant,benign`, counts the rows and the features."""
    path = Path(sklearn.__file__).parent / "datasets" / "data" / "breast_cancer.csv"
    assert_reads(path, *datasets.load_breast_cancer(return_X_y=True))


def test_a_column_of_categories_is_encoded_or_the_refusal_says_how(tmp_path):
    table = pd.DataFrame({"dose": FEATURES[:, 0], "site": ["north", "south", "east", "north", "east"], "y": LABELS})
    table.to_csv(path := tmp_path / "a.csv", index=False)
    try:
        X, y = vfosa.data.load(path)
    except vfosa.InputError as error:
        assert_names(error, path, "categor|encod|one-hot|dumm|indicator")
    else:
        span = np.c_[X.toarray() if sparse.issparse(X) else X, np.ones(len(y))]
        wanted = pd.get_dummies(table[["dose", "site"]]).to_numpy(float)
        np.testing.assert_allclose(span @ np.linalg.lstsq(span, wanted)[0], wanted, atol=1e-9)
        np.testing.assert_array_equal(y, LABELS)


def test_y_may_be_a_column():
    X, y = regression()
    assert_solved(vfosa.solve(least_squares(X, y[:, None]), restart=True), np.linalg.lstsq(X, y)[0])


def test_logistic_takes_words_for_labels():
    """As in files, the word later in the alphabet is class 1."""
    X, y = classification()
    problem = vfosa.composite(operators.Logistic(X, np.where(y, "yes", "no")), resolvents.ElasticNet(0, 0.1))
    assert_solved(vfosa.solve(problem, restart=True), ridge_logistic(X, y, 0.1))


def test_each_group_may_have_its_own_weight():
    """The norms 5 and 2 shrink by 1 and by 0.5."""
    T = resolvents.GroupL1([[0, 1], [2]], [1, 0.5])
    np.testing.assert_allclose(T(np.array([3.0, 4, -2]), 1), [2.4, 3.2, -1.5])


def test_none_is_no_bound_as_in_scipy():
    np.testing.assert_array_equal(resolvents.Box(0, None)(np.array([-1, 1e30]), 1), [0, 1e30])


# A refusal must name its cause


@pytest.mark.parametrize(("name", "cause"), [("a.npy", "npy|numpy"), ("a.mat", r"matlab|\.mat")])
def test_a_binary_file_is_read_or_its_format_is_named(tmp_path, name, cause):
    np.save(tmp_path / "a.npy", np.c_[FEATURES, LABELS])
    io.savemat(tmp_path / "a.mat", {"X": FEATURES, "y": LABELS})
    command = [sys.executable, "-m", "vfosa_reports", "solve", name, "--epochs", "5", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    if done.returncode == 2:
        assert_names(done.stdout + done.stderr, name, cause)
    else:
        report = json.loads(done.stdout)
        assert (report["n"], report["features"]) == FEATURES.shape


def test_a_sparse_archive_in_coo_form_is_read_or_the_form_is_named(tmp_path):
    X = sparse.coo_array(FEATURES)
    np.savez(tmp_path / "a.npz", format="coo", shape=X.shape, row=X.row, col=X.col, data=X.data, y=LABELS)
    assert_reads_or_refuses(tmp_path / "a.npz", FEATURES, LABELS, r"\b(coo|csr)\b")


def test_a_seed_of_none_works_or_the_refusal_asks_for_a_whole_number():
    X, y = regression()
    try:
        solution = vfosa.solve(least_squares(X, y), restart=True, seed=None)
    except vfosa.InputError as error:
        assert re.search("whole number|integer", str(error)), error
    else:
        assert_solved(solution, np.linalg.lstsq(X, y)[0])


def test_y_in_another_order_than_its_frame_is_refused():
    X, y = regression()
    with pytest.raises(vfosa.InputError, match="align"):
        operators.LeastSquares(pd.DataFrame(X), pd.Series(y).sort_values())


# What a bare call promises


def test_separable_classes_are_not_called_converged():
    X, _ = regression()
    solution = vfosa.solve(vfosa.composite(operators.Logistic(X, X[:, 0] > 0)))
    assert not solution.converged
    assert "no solution" in solution.reason


def test_a_start_at_the_solution_converges_at_once():
    X, y = regression()
    solution = vfosa.solve(least_squares(X, y), x0=np.linalg.lstsq(X, y)[0])
    assert (solution.converged, solution.oracle_calls) == (True, 0)


def test_the_safeguard_is_no_worse_than_the_certified_run():
    made = vfosa.instances.generate("spread")
    bare, certified = (
        vfosa.solve(made.problem, x0=made.x0, tol=0, **way) for way in ({"epochs": 40}, {"epochs": 20, "method": "fbs"})
    )
    assert bare.guaranteed
    assert "certified" in bare.ran
    assert bare.residual <= certified.residual


@pytest.mark.parametrize(("scale", "constant"), [(1, 0), (1e-9, 0), (1e6, -3e9)])
def test_a_game_is_solved_whatever_its_units(scale, constant):
    A = np.random.default_rng(2).standard_normal((7, 9))
    solution = vfosa.solve(vfosa.matrix_game(scale * A + constant))
    assert (solution.converged, solution.guaranteed) == (True, True)
    assert (A @ solution.x[:9]).max() - (solution.x[9:] @ A).min() < 1e-8


def test_a_rotation_without_an_L_is_solved():
    solution = vfosa.solve(vfosa.minimax(lambda u, v: v - 2, lambda u, v: u - 1, dims=(1, 1)))
    assert_solved(solution, [1, 2])
    assert not solution.guaranteed


def test_the_command_writes_a_model_in_the_units_of_the_file(vfosa_cli, tmp_path):
    X, y = regression()
    X = X * [1000, 1, 0.01, 1] + 50
    pd.DataFrame(X, columns=["Area", "=1+1", "Rate", "id"]).assign(y=y).to_csv(tmp_path / "a.csv", index=False)
    flags = [
        "--problem",
        "least-squares",
        "--penalty",
        "none",
        "--standardise",
        "--drop",
        "ID",
        "--free-intercept",
        "--out",
    ]
    assert vfosa_cli("solve", tmp_path / "a.csv", *flags, tmp_path / "model.csv").code == 0
    model = pd.read_csv(tmp_path / "model.csv")
    assert model["name"].tolist() == ["Area", "'=1+1", "Rate", "(intercept)"]
    np.testing.assert_allclose(model["coefficient"], np.linalg.lstsq(np.c_[X[:, :3], np.ones(100)], y)[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "answer"),
    [
        (lambda x: np.array([1e5, 1]) * (x - 1), [1, 1]),
        (lambda x: (x - 1e4) ** 3 + (x - 1e4), [1e4]),
        (lambda x: 1 - np.exp(30 - x), [30]),
    ],
)
def test_a_large_value_at_the_origin_does_not_loosen_the_tolerance(function, answer):
    assert_solved(vfosa.solve(vfosa.Problem(operators.Function(function, dim=len(answer)))), answer, 1e-7)


def test_a_coordinate_in_tiny_units_is_solved_or_not_called_converged():
    F = operators.Function(lambda x: np.array([1e10, 1]) * (x - 1), dim=2, L=1e10)
    solution = vfosa.solve(vfosa.Problem(F))
    assert not solution.converged or np.allclose(solution.x, 1)


def test_a_class_that_one_feature_separates_in_part_is_not_called_converged():
    solution = vfosa.solve(vfosa.composite(operators.Logistic([[0, 1], [0, 1], [0, 1], [1, 1]], [0, 1, 1, 1])))
    assert not solution.converged
    assert "no solution" in solution.reason


def test_a_huge_payoff_that_is_never_played_does_not_loosen_the_gap():
    solution = vfosa.solve(vfosa.matrix_game([[2, -1, 1e10], [-1, 1, 1e10]]), epochs=2000)
    assert not solution.converged or np.allclose(solution.x, [0.4, 0.6, 0, 0.4, 0.6])


def test_a_header_of_years_and_a_dropped_column_of_text(vfosa_cli, tmp_path):
    (tmp_path / "a.csv").write_text("2019,2020,2021\n1.5,2.5,4\n2.5,1,3.5\n")
    assert_reads_or_refuses(tmp_path / "a.csv", [[1.5, 2.5], [2.5, 1]], [4, 3.5], "header")
    (tmp_path / "b.csv").write_text("id,a,y\nr0,1,2\nr1,2,4\nr2,3,7\n")
    assert vfosa_cli("solve", tmp_path / "b.csv", "--problem", "least-squares", "--drop", "id").code == 0


@pytest.mark.parametrize("dim", [1, 3])
def test_a_translation_has_no_fixed_point(dim):
    solution = vfosa.solve(vfosa.fixed_point(lambda x: x + 0.1, dim=dim))
    assert not solution.converged and "no solution" in solution.reason


def weak_directions():
    X = np.random.default_rng(0).standard_normal((200, 3))
    X[:, 2] = X[:, 1] + 1e-5 * X[:, 2]
    yield X, np.array([1, 3, -2])
    yield np.c_[np.arange(1990.0, 2025), np.ones(35)], np.array([0.02, -30])
    yield np.c_[1.7e9 + 60 * np.arange(100.0), np.ones(100)], np.array([1 / 6000, -283313])


@pytest.mark.parametrize(("X", "x"), list(weak_directions()))
@pytest.mark.parametrize("own", [False, True])
def test_a_weak_direction_off_the_axes_is_solved_or_not_called_converged(X, x, own):
    y = X @ x
    F = operators.Function(lambda w: X.T @ (X @ w - y), dim=len(x)) if own else operators.LeastSquares(X, y)
    solution = vfosa.solve(vfosa.Problem(F))
    assert not solution.converged or solution.x == pytest.approx(x, rel=1e-3)


def test_a_line_of_solutions_and_a_flat_set_of_them_are_converged():
    X, y = regression()
    solution = vfosa.solve(least_squares(np.c_[X, X[:, 0] + X[:, 1]], y))
    assert solution.converged and solution.objective == pytest.approx(np.linalg.lstsq(X, y)[1][0] / 200)
    hinge = operators.Function(lambda x: -np.maximum(1 - x, 0), dim=2, L=1)
    assert vfosa.solve(vfosa.Problem(hinge)).converged


@pytest.mark.parametrize("own", [False, True])
def test_a_loss_that_fades_to_underflow_has_no_solution(own):
    X, y = datasets.load_iris(return_X_y=True)
    X, y = np.c_[X, np.ones(150)], y == 0
    F = operators.Function(lambda w: X.T @ (special.expit(X @ w) - y), dim=5) if own else operators.Logistic(X, y)
    solution = vfosa.solve(vfosa.Problem(F))
    assert not solution.converged and "no solution" in solution.reason


def test_a_solution_that_is_zero_up_to_round_off_is_converged():
    X, y = regression()
    solution = vfosa.solve(least_squares(X, y - X @ np.linalg.lstsq(X, y)[0]))
    assert solution.converged and np.abs(solution.x).max() < 1e-12


@pytest.mark.parametrize("x0", [None, [1.0]])
def test_an_operator_that_is_defined_only_on_the_domain_of_T(x0):
    problem = vfosa.Problem(operators.Function(lambda x: np.log(x) + 1, dim=1), resolvents.Box(0.01, 10))
    assert_solved(vfosa.solve(problem, x0=x0), [1 / np.e])


def test_a_short_run_on_a_bounded_set_does_not_doubt_that_there_is_a_solution():
    solution = vfosa.solve(vfosa.matrix_game([[1, 0, 0.5 - 1e-9], [0, 1, 0.5 - 1e-9]]), tol=0, epochs=3000)
    assert not solution.converged and "no solution" not in solution.reason


def test_labels_of_coordinates_in_another_order_are_refused():
    frame, turned = pd.DataFrame(np.diag([1, 2, 4.0]), list("abc"), list("abc")), pd.Series({"c": 4, "b": 2, "a": 1})
    F = operators.LeastSquares(frame.reset_index(drop=True), [1, 2, 3])
    for wrong in (
        lambda: operators.Affine(frame, turned),
        lambda: operators.Affine(frame[::-1]),
        lambda: vfosa.Problem(F, resolvents.L1(turned)),
        lambda: vfosa.Problem(F, resolvents.Box(0, turned)),
        lambda: vfosa.solve(vfosa.Problem(F), x0=turned),
    ):
        with pytest.raises(vfosa.InputError, match="another order"):
            wrong()
    assert_solved(vfosa.solve(vfosa.Problem(operators.Affine(frame, -turned[::-1]))), [1, 1, 1])


def test_headers_with_numbers_among_their_names(tmp_path):
    file, rows = tmp_path / "data.csv", pd.DataFrame(np.c_[FEATURES, LABELS])
    rows.to_csv(file, index=False, header=["age", 2020, "b", "kind"])
    assert_reads(file, FEATURES, LABELS)
    rows.to_csv(file, index=False, header=[1, 2, 3, 4])
    with pytest.raises(vfosa.InputError, match="--header"):
        vfosa.data.load(file)
