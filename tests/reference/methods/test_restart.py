from itertools import islice

import numpy as np
import pytest

import vfosa
from vfosa.methods.restart import Restarted
from vfosa.schedules import make_schedule
from vfosa.solving.solver import build_method


@pytest.mark.parametrize("method", ["fbs", "bfs"])
@pytest.mark.parametrize("schedule", ["certified", None])
@pytest.mark.parametrize("estimator", ["exact", "svrg", "saga", "sarah"])
def test_restarts_converge_linearly_to_round_off(method, schedule, estimator):
    made = vfosa.instances.generate("affine", n=500)
    options = {"method": method, "estimator": estimator, "schedule": schedule, "x0": made.x0, "tol": 1e-13}
    restarted = vfosa.solve(made.problem, restart=True, iterations=1000, **options)
    assert restarted.converged
    np.testing.assert_allclose(restarted.x, made.solution, atol=1e-11)
    assert not restarted.guaranteed
    assert restarted.schedule.name == (schedule or "fast")
    assert vfosa.solve(made.problem, iterations=restarted.iterations, **options).residual > 1e-6


def test_restarts_keep_the_momentum_that_rotations_need():
    made = vfosa.instances.generate("spread")
    options = {"estimator": "exact", "schedule": "certified", "x0": made.x0, "iterations": 2000}
    plain, restarted = (vfosa.solve(made.problem, restart=restart, **options).residual for restart in (False, True))
    no_momentum = vfosa.solve(made.problem, r=10**9, **options).residual
    assert restarted < 2.5 * plain
    assert restarted < no_momentum / 4


def test_a_restart_is_a_fresh_start_from_the_iterate():
    made = vfosa.instances.generate("nonsmooth")
    method = build_method("fbs", made.problem, make_schedule("certified", "exact", made.problem.constants, {}))

    def states(method, x0):
        return list(islice(method.iterate(method.start(x0), method.draws(None, 1)), 40))

    path = states(Restarted.of(method), made.x0[None])
    first, second = [state.k for state in path[1:] if not state.peak.any()][:2]
    for offset, state in enumerate(states(method, path[first].x)[: second - first + 1]):
        np.testing.assert_allclose(state.x, path[first + offset].x, atol=1e-14)


def test_restart_gains_a_factor_of_ten_on_a9a(vfosa_cli, real_data):
    arguments = ("solve", real_data / "a9a", "--estimator", "sarah", "--epochs", 100, "--tol", 0, "--json")
    plain, restarted = (vfosa_cli(*arguments, *flags).json for flags in ((), ("--restart",)))
    assert restarted["residual"] < plain["residual"] / 10
    assert restarted["objective"] == pytest.approx(0.476356935, abs=1e-8)
    assert (plain["guaranteed"], restarted["guaranteed"]) == (True, False)
