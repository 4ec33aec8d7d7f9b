import numpy as np
import pytest

import vfosa
import vfosa_theory
from vfosa.instances import NAMES, generate


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("L", "rho", "condition"), [(1e3, 5e-4, 1e4), (0.01, 0, 1), (7, 0.1, None)])
def test_an_instance_has_the_constants_that_were_ordered(name, L, rho, condition):
    made = generate(name, n=8, dim=8, L=L, rho=rho, condition=condition)
    F, T, x = made.problem.F, made.problem.T, made.solution
    assert (F.L, T.rho, F.caveat) == (L, rho, None)
    np.testing.assert_allclose(T(x - F(x[None])[0] / L, 1 / L), x, atol=1e-9)
    found = vfosa_theory.audit(made, scale=3)
    assert (
        found
        and found.L >= (0.75 if F.n is None else 0.97) * L
        and found.rho == pytest.approx(rho, rel=0.03, abs=1e-6 / L)
    )
    if condition is not None:
        values = np.linalg.svd(F(np.eye(8)) - F(np.zeros((1, 8))), compute_uv=False)[: 8 - len(made.directions)]
        assert values[0] / values[-1] == pytest.approx(condition, rel=1e-6)


@pytest.mark.parametrize("order", [{"L": 2, "rho": 0.5}, {"condition": 0.5}, {"L": 0}])
def test_an_impossible_order_is_refused(order):
    with pytest.raises(vfosa.InputError, match="must"):
        generate("affine", **order)
