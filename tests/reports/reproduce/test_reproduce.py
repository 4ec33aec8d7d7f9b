import json
import math

import numpy as np
import pytest

import vfosa
from vfosa_reports.reproduce import logistic, policeman
from vfosa_reports.reproduce.statements import Runs, alike, beats, judge
from vfosa_reports.reproduce.tracking import contestant, marks, track

TINY = ("--epochs", 3, "--seeds", 1, "--jobs", 1, "--compact", "--json")


@pytest.mark.parametrize(("houses", "value"), [(100, 1.7014080508), (500, 2.2794341027)])
def test_known_values_of_the_game(houses, value):
    wealth, q = np.abs(np.random.RandomState(1).randn(houses)), math.exp(-0.8)
    chances = policeman.escape_chances(houses)
    assert policeman.game_value(wealth[:, None] * chances) == pytest.approx(value, abs=1e-8)
    assert policeman.game_value(chances) == pytest.approx(1 - (1 + q) / (houses * (1 - q) + 2 * q), abs=1e-8)


def test_a_wrong_game_value_is_caught():
    runs = Runs({"og": [{"steps": {"upper": [3, 2.1], "lower": [0, 1.9]}}]})
    assert [policeman.value_check(5, runs, [value]).passed for value in (2.0, 2.2, 1.8)] == [True, False, False]


def runs_ending_at(**finals):
    def run(value):
        return {"calls": {"residual": [1, value, value, value]}, "steps": {"residual": [1, 0.5, 0.5, 0.5]}}

    return Runs({name: [run(value) for value in values] for name, values in finals.items()})


def test_a_statement_must_hold_in_every_setting():
    settings = {"one": runs_ending_at(a=[1, 1], b=[2, 8]), "two": runs_ending_at(a=[4, 1], b=[1, 2])}
    calls, steps = judge("x", "", lambda count: {name: beats(r, count, ["a"], ["b"]) for name, r in settings.items()})
    assert calls.figures["margins"] == pytest.approx({"one": 4, "two": 0.5**0.5})
    assert "1 of 2 settings. Single runs agree 3 times out of 4" in calls.message
    assert (calls.status, steps.status) == ("inconclusive", "inconclusive")
    three_seeds = runs_ending_at(a=[4, 4, 4], b=[1, 2, 1])
    assert judge("x", "", lambda count: {"one": beats(three_seeds, count, ["a"], ["b"])})[0].status == "failed"
    assert judge("x", "", lambda count: {"one": beats(settings["one"], count, ["a"], ["b"])})[0].passed


@pytest.mark.parametrize(
    ("b", "similar", "ahead"), [(2.8, True, True), (2.9, False, True), (3.2, False, True), (0.3, False, False)]
)
def test_similar_and_ahead(b, similar, ahead):
    runs = runs_ending_at(a=[1], b=[b])
    assert judge("x", "", lambda c: {"s": alike(runs.final("a", c), runs.final("b", c))})[0].passed == similar
    assert judge("x", "", lambda c: {"s": beats(runs, c, ["a"], ["b"])})[0].passed == ahead


def test_a_run_that_broke_down_wins_nothing():
    runs = runs_ending_at(a=[math.nan], b=[1], c=[math.nan])
    for loser in "bc":
        assert not judge("x", "", lambda count, loser=loser: {"s": beats(runs, count, ["a"], [loser])})[0].passed


def test_the_two_counts_of_epochs():
    problem = vfosa.instances.generate("affine", n=100, dim=4).problem
    for name, sampling, steps_an_epoch, first_calls, calls_a_step in (
        ("fbs-hsgd", {"batch": 5}, 20, 100, 10),
        ("og", {}, 1, 100, 100),
    ):
        method = contestant(name, problem, 1.0, **sampling)
        path = method.iterate(method.start(np.ones((1, 4))), method.draws(np.random.default_rng([0, 1]), 1))
        firsts = [state.x[0, 0] for state, _ in zip(path, range(90), strict=False)]
        seen = track(method, np.ones(4), 4, 0, lambda x: {"residual": 2.0, "first": x[0]})
        assert marks(4) == [0, 1, 2, 3, 4]
        assert seen["steps"]["first"] == firsts[: 4 * steps_an_epoch + 1 : steps_an_epoch]
        assert seen["calls"]["first"][1:] == [firsts[1 + (100 * e - first_calls) // calls_a_step] for e in range(1, 5)]
        assert seen["calls"]["residual"] == [1] * 5


def test_policeman(vfosa_cli, tmp_path):
    done = vfosa_cli("reproduce", "policeman", "--quick", "--out", tmp_path, *TINY)
    assert done.code == 0
    assert {claim["id"] for claim in done.json["claims"]} >= {"sarah-best.calls", "halving-helps.steps"}
    assert all(claim["reproduced"] == (claim["margin"] > 1.05) for claim in done.json["claims"])
    assert len(list((tmp_path / "figures").iterdir())) == 11


def test_logistic_on_a_folder_resumes_after_an_interruption(vfosa_cli, tmp_path, monkeypatch):
    (data := tmp_path / "data").mkdir()
    rows = np.random.default_rng(0).random((40, 3))
    (data / "gisette_40.csv").write_text("".join(f"{a},{b},{c},{i % 10}\n" for i, (a, b, c) in enumerate(rows)))
    (data / "README.md").write_text("not data")
    arguments = ("reproduce", "logistic", "--data", data, *TINY)
    whole = vfosa_cli(*arguments, "--out", tmp_path / "whole")
    assert "even against odd digits. The paper's gisette has 6,000 rows" in whole.json["notes"][0]

    started, run = [], logistic._run

    def interrupted(*part):
        started.append(part)
        if len(started) == 8:
            raise KeyboardInterrupt
        return run(*part)

    monkeypatch.setattr(logistic, "_run", interrupted)
    assert vfosa_cli(*arguments, "--out", tmp_path / "parts").code == 130
    assert vfosa_cli(*arguments, "--out", tmp_path / "parts").json == whole.json
    assert len(started) == 20 + 1
    assert json.loads((tmp_path / "parts" / "report.json").read_text())["claims"] == whole.json["claims"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["logistc"], "Did you mean 'logistic'"),
        (["policeman", "--float32"], "for the logistic"),
        (["logistic", "--shape", "5"], "ROWSxFEATURES"),
        (["logistic", "--shape", "1000000x1000000"], "GB"),
        (["logistic", "--data", "nowhere"], "does not exist"),
        (["logistic", "--epochs", "0"], "epochs"),
    ],
)
def test_bad_input_is_refused_before_any_work(vfosa_cli, tmp_path, arguments, message):
    done = vfosa_cli("reproduce", *arguments, "--out", tmp_path / "out")
    assert done.code == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()


def test_the_games_parameters_are_the_papers(monkeypatch):
    monkeypatch.setattr(policeman, "track", lambda method, *rest: method)
    for setting, name, batch, prob in (("theory", "fbs-svrg", 50, 1 / 20), ("halved", "vr-eg", 25, 1 / 40)):
        method = policeman._run((10, 1000), 0, setting, name, 1)
        assert (method.estimator.batch(1), float(method.estimator.prob(1))) == (batch, prob)
    assert method.eta * method.F.L == pytest.approx(0.99 / 40**0.5)
