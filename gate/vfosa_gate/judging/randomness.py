"""Testing the recovered draws.

A test bets on one event of a step, such as "index 3 is in the batch", at those steps where one condition on
the past holds, such as "it was in the batch before". The odds are fair if the draws are independent and have
the right law, so by Ville's inequality the wealth passes 1/level with probability at most level. Where several
draws explain a step, the bet is settled by the one that pays least. No approximation is involved.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.judging.draws import Menu
from vfosa_gate.judging.replay import Replay

_TILTS = (0.2, 0.4, 0.8, 1.6, 4.0)
_LAGS = (1, 2, 3)
_SINGLE_STEPS = 25
_DROUGHTS = range(4, 13)
_MOST_CONDITIONS = 100
"""Conditions that never hold are left out, but the threshold must not depend on the draws."""


@dataclass(frozen=True)
class Anomaly:
    kind: str
    """A fault in plain words."""
    detail: str


@dataclass(frozen=True)
class Events:
    """Events by name. For each draw of a menu: whether the event is at stake, and whether it happens."""

    names: list[tuple[str, str]]
    at_stake: Array
    happens: Array


@cache
def _events(options: Menu, second: str) -> Events:
    """The coin comes first, then each index in the batch, then each in the second batch: `_conditions` needs that."""
    coin, counts, n = options.coin, options.counts, options.counts.shape[2]
    sizes, holds, streams = counts.sum(axis=2), counts > 0, ("batch", second)
    table = [("coin", "the coin calls for a refresh", coin >= 0, coin == 1)]
    for s, i in product(range(2), range(n)):
        table.append((streams[s], f"the {streams[s]} holds index {i}", sizes[:, s] > 0, holds[:, s, i]))
    for s, size in product(range(2), (2, 3)):
        for batch in combinations_with_replacement(range(n), size):
            equal = (counts[:, s] == np.bincount(batch, minlength=n)).all(axis=1)
            table.append((streams[s], f"the {streams[s]} is {list(batch)}", sizes[:, s] == size, equal))
    for i in range(n):
        both = (coin == 1) & (sizes[:, 0] > 0)
        table.append(("coin+batch", f"at a refresh, the batch holds index {i}", both, holds[:, 0, i]))
        for j in range(n):
            name = f"when the batch holds index {i}, the {second} holds index {j}"
            table.append((f"batch+{second}", name, holds[:, 0, i] & (sizes[:, 1] > 0), holds[:, 1, j]))
    at_stake, happens = (np.array([row[column] for row in table]).T for column in (2, 3))
    return Events([row[:2] for row in table], at_stake.astype(np.float32), (at_stake & happens).astype(np.float32))


def _conditions(
    names: list[tuple[str, str]], certain: Array, absent: Array, probs: Array, n: int
) -> tuple[list[tuple[str, str]], Array]:
    """What was known for certain before each step of each run, with shape (conditions, steps, runs)."""
    steps, runs = certain.shape[:2]
    k = np.broadcast_to(np.arange(steps)[:, None], (steps, runs))
    table = [("", "", k >= 0)]
    if len(levels := np.unique(probs[1:])) > 1:
        table += [("schedule", f"where prob[k] = {p:g}", probs[k] == p) for p in levels]
    facts = [(name, certain[:, :, e]) for e, (_, name) in enumerate(names[: 1 + 2 * n]) if certain[:, :, e].any()]
    if absent[:, :, 0].any():
        facts.append(("there is no refresh", absent[:, :, 0]))
    for lag, (name, known) in product(_LAGS, facts):
        when = "one step" if lag == 1 else f"{lag} steps"
        table.append(("steps", f"{when} after {name}", np.pad(known, ((lag, 0), (0, 0)))[:steps]))
    drought = np.zeros((steps, runs))
    for j in range(1, steps):
        drought[j] = (drought[j - 1] + 1) * absent[j - 1, :, 0]
    table += [("steps", f"after {length} steps without a refresh", drought == length) for length in _DROUGHTS]
    table += [("time", f"at k = {j}", k == j) for j in range(min(steps, _SINGLE_STEPS))]
    table += [("time", f"from k = {j} on", k >= j) for j in (steps // 3, 2 * steps // 3)]
    for name, known in facts:
        table.append(("runs", f"where under another seed {name}", np.pad(known, ((0, 0), (1, 0)))[:, :runs]))
    return [row[:2] for row in table], np.array([row[2] for row in table], dtype=float)


def anomaly(replayed: Replay, level: float) -> Anomaly | None:
    """The simplest departure from the law of the draws. A correct candidate has one with probability ``level``."""
    case, settings = replayed.reading.case, replayed.reading.case.estimator
    if not case.account.draws:
        return None
    second = "mega-batch" if settings.get("batch_hat", True) is None else case.account.second
    tables = [_events(options, second) for options, _ in replayed.steps]
    names, probs = tables[0].names, np.array(settings.get("prob", [0.0] * case.steps))

    def could(which: list[Array]) -> Array:
        """For each step, run and event: whether one of the draws that explain the step is of this kind."""
        return np.array([possible @ kind > 0 for (_, possible), kind in zip(replayed.steps, which, strict=True)])

    hit = could([table.happens for table in tables])
    miss = could([table.at_stake - table.happens for table in tables])
    idle = could([1 - table.at_stake for table in tables])
    if not case.account.first_refresh_shows and replayed.reading.form != "at-current" and len(hit) > 1:
        unseen = [case.account.has_coin or stream != "batch" for stream, _ in names]
        hit[1, :, unseen] = miss[1, :, unseen] = False
    certain, absent = hit & ~miss & ~idle, miss & ~hit & ~idle
    conditions, holds = _conditions(names, certain, absent, probs, case.n)
    assert len(conditions) <= _MOST_CONDITIONS
    threshold = np.log(2 * len(_TILTS) * _MOST_CONDITIONS * len(names) / level)

    weights = np.array(case.F.get("weights", [1 / case.n] * case.n))
    found = []
    for replace in product(*(_ways(replayed, stream) for stream in range(2))):
        laws = [options.law(probs[k], weights, replace) for k, (options, _) in enumerate(replayed.steps)]
        odds = np.array(
            [law @ t.happens / np.maximum(law @ t.at_stake, 1e-300) for law, t in zip(laws, tables, strict=True)]
        )[:, None]
        wealth = np.zeros((len(conditions), len(names)))
        for tilt in _TILTS:
            for sign, won, lost in ((1, certain, miss), (-1, absent, hit)):
                price = np.log1p(odds * np.expm1(sign * tilt))
                gain, loss = max(sign * tilt, 0) - price, min(sign * tilt, 0) - price
                wealth = np.maximum(wealth, np.tensordot(holds, won * gain + lost * loss, 2))
        if not (wealth > threshold).any():
            return None
        c, e = _simplest(wealth, threshold, conditions, names)
        trials = holds[c] * (certain | absent)[:, :, e]
        count, expected = (trials * certain[:, :, e]).sum(), (trials * odds[:, :, e]).sum()
        detail = f"{conditions[c][1]}{', ' * bool(c)}{names[e][1]} in {count:,.0f} of {trials.sum():,.0f} steps"
        found.append(Anomaly(_kind(conditions[c][0], names[e][0]), f"{detail}, where {expected:,.0f} are expected"))
    return found[0]


def _ways(replayed: Replay, stream: int) -> tuple[bool, ...]:
    """Whether a batch is drawn with replacement: both answers, unless the setting or a repeated index settles it."""
    if "weights" in replayed.reading.case.F or all(
        options.counts[:, stream].max() < 2 for options, _ in replayed.steps
    ):
        return (True,)
    for options, possible in replayed.steps:
        if (possible.any(axis=1) & ~possible[:, options.counts[:, stream].max(axis=1) < 2].any(axis=1)).any():
            return (True,)
    return (False, True)


def _simplest(
    wealth: Array, threshold: float, conditions: list[tuple[str, str]], names: list[tuple[str, str]]
) -> tuple[int, int]:
    """Of the rejected tests, the strongest in the first family. A plain fault also shows under most conditions."""
    families = list(dict.fromkeys(family for family, _ in conditions))
    c, e = min(
        np.argwhere(wealth > threshold),
        key=lambda at: (families.index(conditions[at[0]][0]), "+" in names[at[1]][0], -wealth[at[0], at[1]]),
    )
    return int(c), int(e)


def _kind(condition: str, stream: str) -> str:
    if "+" in stream:
        return "the {} and the {} of a step are not independent".format(*stream.split("+"))
    return {
        "": "the coin does not come up with probability prob[k]"
        if stream == "coin"
        else f"the {stream} has the wrong law",
        "schedule": f"the {stream} does not follow the schedule at k",
        "steps": f"the {stream} depends on earlier draws, as with a fixed period or reshuffled epochs",
        "time": f"the {stream} has the wrong law, at least at certain k",
        "runs": f"the {stream} is not independent across seeds",
    }[condition]
