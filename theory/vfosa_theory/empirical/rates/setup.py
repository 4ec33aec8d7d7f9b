"""One Monte-Carlo experiment: what runs, and what the theory says about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vfosa import instances
from vfosa.estimators import Growing
from vfosa.estimators.catalogue import family_of
from vfosa.guarantee import Decision, decide
from vfosa.instances import Instance
from vfosa.methods import Method
from vfosa.schedules import Schedule, make_schedule
from vfosa.schedules.certified import certified
from vfosa.solving.solver import build_method
from vfosa.support.arrays import Array
from vfosa.support.validation import whole
from vfosa_theory.conditions.mends import Budget

MOST_REPLICATES = 10**6
MOST_STEPS = 200_000
GROWING = Growing(100)


def harness_schedule(instance: Instance, estimator: str, name: str, overrides: dict[str, Any]) -> Schedule:
    """As the solver's, but the estimator that was asked for always runs, and B_∞ is finite by default."""
    constants = instance.problem.constants
    schedule = make_schedule(name, estimator, constants, overrides)
    family = family_of(estimator)
    if name != "certified" or family.deterministic:
        return schedule
    given: Any = {} if "eps" in overrides else family.without_floor(constants.n, GROWING)
    given = {key: value for key, value in (given | overrides).items() if value is not None}
    schedule = certified(family, constants, given, fall_back=False)
    made: Any = schedule.estimator
    if family.keeps_table and family.sound and "batch" not in given and made.batch.values[-1] == constants.n:
        # The corollary leaves no mini-batch at this n, so take the least constant one that `check` accepts.
        for with_replacement in (made.replace, True):
            schedule = replace(schedule, estimator=replace(made, replace=with_replacement))
            b = Budget(schedule, constants, 1, 1).least_batch()
            if b is not None and (with_replacement or b != constants.n):
                return replace(schedule, estimator=replace(made, batch=b, replace=with_replacement))
    return replace(schedule, notes=())


@dataclass(frozen=True)
class Experiment:
    instance: Instance
    method_name: str
    schedule: Schedule
    replicates: int
    steps: int
    seed: int
    impostor: Method | None = None
    """What runs in place of the scheduled method, in a negative control."""

    @classmethod
    def named(
        cls,
        instance: str,
        method: str,
        estimator: str,
        *,
        replicates: Any,
        steps: Any,
        seed: Any,
        schedule: str = "certified",
        n: Any = 64,
        dim: Any = None,
        **overrides: Any,
    ) -> "Experiment":
        replicates = whole("replicates", replicates, 1, MOST_REPLICATES)
        steps, seed = whole("steps", steps, 1, MOST_STEPS), whole("seed", seed, 0)
        made = instances.generate(instance, n=n, dim=dim, seed=seed)
        chosen = harness_schedule(made, estimator, schedule, overrides)
        build_method(method, made.problem, chosen)
        return cls(made, method, chosen, 1 if family_of(estimator).deterministic else replicates, steps, seed)

    @property
    def name(self) -> str:
        return f"{self.instance.name}.{self.method_name}.{self.schedule.estimator.name}"

    @property
    def method(self) -> Method:
        return self.impostor or build_method(self.method_name, self.instance.problem, self.schedule)

    @property
    def deterministic(self) -> bool:
        return family_of(self.method.estimator).deterministic

    @cached_property
    def decision(self) -> Decision:
        return decide(self.schedule, self.instance.problem.constants, self.steps)

    @property
    def target(self) -> Array:
        """The x* nearest to the start, or for VFOSA− the u* = x* − λFx* that goes with it."""
        x = self.instance.solution
        return self.method.limit(x, self.instance.problem.F(x[None])[0])

    @cached_property
    def checkpoints(self) -> Array:
        """The steps at which all but the residual is recorded: evenly spread in log k, with the octaves."""
        return np.unique([0, *np.geomspace(1, self.steps, 120).round().astype(int), *self.octaves])

    @cached_property
    def octaves(self) -> Array:
        """0, …, K/4, K/2, K."""
        return np.unique([self.steps >> shift for shift in range(self.steps.bit_length() + 1)])
