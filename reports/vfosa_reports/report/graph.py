"""The paper's statements as a graph: what rests on what, and how each has fared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from vfosa_theory.results import Curve, Plot

STANDINGS = ("proved", "small repair", "error that matters", "cited", "open")
_SHORT = {"Theorem": "Thm", "Corollary": "Cor.", "Remark": "Rem.", "Section": "Sec.", "Classical results": "Classical"}


def _standing(claims: list[Mapping[str, Any]]) -> str:
    """That of its worst claim."""

    def rank(claim: Mapping[str, Any]) -> int:
        if claim["status"] == "refuted":
            return 2 if claim["grade"] == "matters" else 1
        return STANDINGS.index(claim["status"])

    return STANDINGS[max(map(rank, claims))]


def _short(name: str) -> str:
    first, space, rest = name.partition(" ")
    return _SHORT.get(name, _SHORT.get(first, first) + space + rest)


def statement_graph(claims: Sequence[Mapping[str, Any]]) -> list[Curve]:
    """Each statement stands to the right of the earlier ones that it uses. Those with no link to others lie below."""
    groups, home = defaultdict(list), {claim["id"]: claim["statement"] for claim in claims}
    for claim in claims:
        groups[claim["statement"]].append(claim)
    below: dict[str, set[str]] = {}
    edges: list[tuple[str, str]] = []
    for name, own in groups.items():
        used = {home[id] for claim in own for id in claim["rests_on"]} & below.keys()
        indirect = set().union(*(below[other] for other in used))
        below[name] = used | indirect
        edges += [(other, name) for other in sorted(used - indirect)]
    depth: dict[str, int] = {}
    for name in groups:
        if any(name in edge for edge in edges):
            depth[name] = max((depth[other] + 1 for other in below[name]), default=0)
    width = max(depth.values(), default=4) + 1
    places: dict[str, tuple[float, float]] = {}
    for level in range(width):
        column = [name for name in depth if depth[name] == level]
        column.sort(key=lambda name: -fmean([places[a][1] for a, b in edges if b == name] or [0]))
        places |= {name: (level, (len(column) - 1) / 2 - row) for row, name in enumerate(column)}
    floor = min((y for _, y in places.values()), default=0) - 1.4
    alone = [name for name in groups if name not in depth]
    places |= {name: (i % width, floor - i // width) for i, name in enumerate(alone)}
    plot = Plot("answer.ledger", "The statements", "", "", False, False)

    def through(label: str, kind: str, *names: str) -> Curve:
        return Curve(plot, label, [places[name][0] for name in names], [places[name][1] for name in names], kind=kind)

    nodes = [through(_short(name), f"node {_standing(own)}", name) for name, own in groups.items()]
    return nodes + [through(f"{a} to {b}", "edge", a, b) for a, b in edges]
