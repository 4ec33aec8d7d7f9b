"""What each check asks, by its topic. Those of suite 1 are released, and must stay as they are."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.cases import edits
from vfosa_gate.cases.accounts import Account
from vfosa_gate.cases.problems import Recipe

Topics: TypeAlias = dict[str, tuple[Recipe, ...]]
WIDEST, MOST_COMPONENTS, LONGEST = 128, 1000, 5000
_SPECIAL_POINTS = {"affine": 9, "l1": 8, "simplex": 25}
_KINDS = {"affine": "affine", "l1": "l1", "simplex": "simplex-inside"}


def first_topics(account: Account) -> Topics:
    short = Recipe(runs=4 if account.draws else 1, steps=12)
    topics: Topics = {kind: (replace(short, T=kind),) * 2 for kind in ("zero", "affine", "l1")}
    topics["simplex"] = tuple(replace(short, T=f"simplex-{part}") for part in ("large", "small", "inside"))
    if not account.draws:
        return topics | {"long": (Recipe(runs=1, steps=1200, drifting=True),)}
    many = Recipe(runs=120, steps=25, drifting=True)
    changing = replace(many, runs=60, steps=13, n=4, batch=(1, 2, 3), prob=(0.1, 0.1, 0.6, 1.0), tau=(0.1, 0.4, 0.75))
    topics |= {
        "seed": (replace(many, runs=3, twice=True),),
        "draws": (many, replace(many, runs=60, prob=(0.04,)))[: 1 + account.has_coin],
        "changing": (changing,),
        "long": (replace(many, runs=3, steps=300),),
    }
    expectation = replace(many, runs=60, steps=16, n=3, mega=(3, 4))
    if account.in_expectation:
        # Mega-batches are rare in an ordinary run, so the last two cases draw little else.
        topics["expectation"] = (
            expectation,
            replace(expectation, runs=3, twice=True),
            replace(expectation, runs=150, steps=1, mega=(4,)),
            replace(expectation, runs=40, steps=12, prob=(0.85,), mega=(3,)),
        )[: 3 + account.has_coin]
    if "batch_hat" in account.keys:
        topics |= {
            "independent": (replace(many, runs=60, steps=16, n=4, batch_hat=(3,)),),
            "independent-changing": (replace(changing, runs=6, batch_hat=(1, 2)),),
            "independent-expectation": (replace(expectation, runs=40, batch_hat=(3,)),),
        }
    return topics


def _with_rests(points: Array) -> Array:
    """It stays put for a step, goes to 0, and comes back to where it was."""
    return np.concatenate([points[:2], points[1:2], 0 * points[:1], points[1:2], points[:1], points[6:]])


def second_topics(account: Account) -> Topics:
    """Each starts with an ordinary case, which shows the candidate's precision and form. Few shapes are used."""
    plain = Recipe(runs=1 + 2 * account.draws, steps=12, test="arithmetic")
    one = replace(plain, runs=1)

    def edited(base: Recipe, *changes: edits.Edit, **shape: Any) -> tuple[Recipe, ...]:
        return tuple(replace(base, edit=change, **shape) for change in changes)

    units = [
        edits.in_units(*pair)
        for pair in ((2**-40, 1), (2**-20, 2**10), (2**9, 2**-10), (2**24, 1), (2**10, 2**14), (2**-6, 2**-14))
    ]
    momenta = [
        edits.with_momentum(*pair) for pair in ((19 / 30,), (0.6666,), (0.5,), (0.02,), (0.002, 900.0), (0.4, 1e4))
    ]
    steps = [edits.with_steps(*pair) for pair in ((8, 1), (200, 2), (0.02, 0.02))]
    even = replace(plain, n=4, steps=8, dim=4)
    data = (
        edits.sparse,
        edits.identical,
        edits.at_solution(1),
        edits.at_solution(0),
        edits.at_solution(1, 0),
        edits.at_solution(0, 0),
    )
    topics: Topics = {
        "edges": (
            plain,
            *edited(even, *data),
            replace(even, walk=_with_rests, edit=edits.separable),
            replace(even, n=1, batch=(1,), runs=1),
        ),
        "scales": (plain, *edited(one, *units, *momenta, edits.with_steps(1, 1e-3))),
        "tanh": (replace(plain, edit=edits.nonlinear), replace(plain, edit=edits.nonlinear, batch=(1,), prob=(0.6,))),
        "wide": (plain, replace(one, n=2, batch=(1,), steps=4, dim=WIDEST, edit=edits.wide)),
    }
    for kind, name in _KINDS.items():
        ordinary, few = replace(one, T=name), replace(one, T=name, n=2, batch=(1,), steps=2)
        topics[f"{kind}-edges"] = (ordinary, *edited(few, *map(edits.at_special_point, range(_SPECIAL_POINTS[kind]))))
        if kind == "l1":
            topics["l1-edges"] += edited(ordinary, edits.without_penalty, edits.separable)
        scaled = {
            "affine": [*units[1:5], edits.with_steps(8, 1)],
            "l1": [*units, *steps],
            "simplex": [edits.in_units(1, 2**12), edits.in_units(1, 2**-12), *steps],
        }
        topics[f"{kind}-scales"] = (ordinary, *edited(ordinary, *scaled[kind]))
        if kind != "affine" or not account.draws:
            topics[f"{kind}-wide"] = (ordinary, replace(few, steps=4, dim=WIDEST, edit=edits.wide))

    single = Recipe(
        1,
        LONGEST,
        n=6,
        dim=4,
        batch=(1,),
        prob=(0.01,),
        tau=(0.01,),
        test="frequencies",
        edit=edits.lattice(1 / 4, 0.06),
    )
    topics["endurance"] = (plain, single)
    if not account.draws:
        return topics
    small = replace(plain, n=3, steps=8, dim=4)
    extremes = [(1, 1.0), (3, 0.5), (1, 0.3), (2, 1e-3), (3, 1.0), (1, 0.999)]
    topics["edges"] += tuple(replace(small, batch=(b,), prob=(p,), tau=(p,)) for b, p in extremes)
    topics["edges-changing"] = (
        plain,
        *[replace(small, batch=(3, 1), prob=(1e-3, 1.0, 0.5), tau=(1e-3, 1.0, 0.999))] * 2,
    )
    topics["many"] = (
        plain,
        replace(
            single, runs=10, steps=405, n=MOST_COMPONENTS, prob=(1e-3,), tau=(1e-3,), edit=edits.lattice(1 / 8, 0.3)
        ),
    )
    if account.has_coin:
        topics["rate"] = (
            plain,
            replace(single, runs=56, steps=52, prob=(0.95,)),
            replace(single, runs=18, steps=400, prob=(1e-3,)),
        )
    if account.in_expectation:
        topics["edges-expectation"] = (
            plain,
            *(
                replace(small, batch=(b,), mega=(m,), prob=(p,), tau=(p,))
                for b, m, p in ((1, 1, 0.5), (4, 1, 1e-3), (1, 6, 1.0))
            ),
        )
    if "batch_hat" in account.keys:
        topics["independent-equal"] = (plain, Recipe(runs=40, steps=12, n=4, batch_hat=(2,), drifting=True))
        topics["edges-independent"] = (
            plain,
            *(
                replace(small, batch=(b,), batch_hat=(h,), tau=(t,))
                for b, h, t in ((1, 1, 0.5), (1, 3, 1e-3), (3, 1, 1.0), (3, 3, 0.5))
            ),
        )
    return topics


def resolvent_topics(kind: str) -> Topics:
    base, points = Recipe(1, 1, T=_KINDS[kind], n=1), edits.resolvent_points
    ordinary = replace(base, edit=points(False))
    scales = ((1e-3, 1e-3), (1e3, 1e3), (1, 1e-9), (1, 1e5), (100, 1))
    return {
        "values": (ordinary, replace(ordinary, dim=2 if kind == "affine" else 3)),
        "edges": (
            ordinary,
            replace(base, edit=points(True)),
            *[replace(base, edit=edits.free_points)] * (kind == "l1"),
        ),
        "scales": (ordinary, *(replace(base, edit=points(False, *pair)) for pair in scales)),
        "wide": (
            ordinary,
            *(replace(base, dim=dim, edit=points(special)) for dim in (38, WIDEST) for special in (False, True)),
        ),
    }
