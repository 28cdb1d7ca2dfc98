"""The places at which each visit may be made, and every robot's distances to them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.planners.graph.anytime.mission.network import Network
from lnf_planner.planners.graph.anytime.mission.zones import Zones
from lnf_planner.planners.graph.anytime.prices import Prices, Target
from lnf_planner.planners.graph.problem import GraphProblem, check_distances

STEPS = 0
PRICE = 1
_MOST_PLACES = 8
_NEAREST_ROBOTS = 4
_DETOUR = 4


class Travel(NamedTuple):
    """Visit e may be made at the targets `places[place_first[e] : place_first[e + 1]]`.

    Such a target is one `vertex`. The target `whole[e]` is all of the visit's zone. A robot's
    distances to a target are `fields[field[team[robot], target], node]`, in STEPS and in PRICE. It
    starts at the node `start[robot]`.

    `time` and `makespan` are prices of a step, and `scale` is about what a step of travel costs.
    """

    place_first: Ints
    places: Ints
    whole: Ints
    vertex: Ints
    team: Ints
    start: Ints
    field: Ints
    fields: np.ndarray
    horizon: int
    time: float
    makespan: float
    scale: float


def build_travel(
    problem: GraphProblem,
    prices: list[Prices],
    zones: Zones,
    network: Network,
    barred: list[set[int]],
) -> Travel:
    """Raises InputError if the distances would not fit in memory."""
    teams: dict[tuple[Prices, frozenset[int]], int] = {}
    keys = zip(prices, map(frozenset, barred), strict=True)
    team = np.array([teams.setdefault(key, len(teams)) for key in keys])
    numbers: dict[Target, int] = {}
    places: list[list[int]] = []
    whole = np.zeros(len(network.zone), dtype=np.int64)
    wanted: list[set[int]] = [set() for _ in teams]
    chooser = _Chooser(problem, prices, zones)
    for event, zone in enumerate(network.zone.tolist()):
        checkpoint()
        places.append([])
        if zone >= 0:
            crew = np.flatnonzero(network.crews[network.crew[event]])
            waits = network.stay[event] > 0 or network.lower[event] == problem.horizon
            spots = chooser.places(zone, crew, bool(waits))
            places[-1] += [numbers.setdefault((vertex,), len(numbers)) for vertex in spots]
            whole[event] = numbers.setdefault(tuple(zones.vertices(zone).tolist()), len(numbers))
            for index in set(team[crew].tolist()):
                wanted[index].update([*places[-1], int(whole[event])])
    targets = list(numbers)
    nodes = max(own.slots.node_count - own.slots.parked for own, _ in teams)
    count = sum(map(len, wanted))
    check_distances(count, nodes)
    fields = np.full((count, nodes, 2), np.inf, dtype=np.float32)
    field = np.zeros((len(teams), len(targets)), dtype=np.int64)
    rows = iter(range(count))
    for (own, shut), index in teams.items():
        listed = sorted(wanted[index])
        flags = [zones.flags[zone] for zone in shut]
        found = own.fields([targets[number] for number in listed], own.usual, flags)
        for number, distances in zip(listed, found, strict=True):
            field[index, number] = row = next(rows)
            fields[row, : len(distances)] = distances
    moves = prices[0].usual[(prices[0].slots.edge >= 0) & np.isfinite(prices[0].usual)]
    scale = moves.sum() / max(len(moves), 1) + problem.time + problem.makespan / len(prices)
    return Travel(
        np.cumsum([0, *map(len, places)]),
        np.array([place for own in places for place in own], dtype=np.int64),
        whole,
        np.array([target[0] for target in targets], dtype=np.int64),
        team,
        np.array([agent.start for agent in problem.agents]),
        field,
        fields,
        int(problem.horizon),
        # Among plans of one makespan, those that rest sooner are nearer to a shorter one.
        float(problem.time + 0.02 * problem.makespan / len(prices)),
        float(problem.makespan),
        float(scale) or 1.0,
    )


def with_padding(travel: Travel, share: float) -> Travel:
    """The same, with each way longer by this share, and by that share of `_DETOUR` steps more."""
    if not share:
        return travel
    fields = travel.fields.copy()
    for steps in fields[..., STEPS]:
        checkpoint()
        steps += np.ceil(share * (steps + _DETOUR * (steps > 0)))
    return travel._replace(fields=fields)


class _Chooser:
    """Picks a few vertices to stand for a large zone."""

    def __init__(self, problem: GraphProblem, prices: list[Prices], zones: Zones) -> None:
        slots = prices[0].slots
        self._zones = zones
        self._positions = slots.graph.positions
        starts = [agent.slots.sink[agent.slots.first[agent.start]] for agent in problem.agents]
        self._starts = self._positions[starts]
        self._may_wait = np.zeros(slots.vertex_count, dtype=bool)
        for own in set(prices):
            self._may_wait[own.slots.sink[(own.slots.edge < 0) & np.isfinite(own.least)]] = True

    def places(self, zone: int, crew: Ints, waits: bool) -> list[int]:
        """Vertices that lie far apart, and those that are nearest to the nearest robots."""
        vertices = self._zones.vertices(zone)
        if waits and self._may_wait[vertices].any():
            vertices = vertices[self._may_wait[vertices]]
        if len(vertices) <= _MOST_PLACES:
            return list(vertices.tolist())
        points = self._positions[vertices]
        away = _distances(points, points.mean(axis=0))
        robots = crew[
            np.argsort(_distances(self._starts[crew], points.mean(axis=0)), kind="stable")
        ]
        chosen = [_distances(points, self._starts[r]).argmin() for r in robots[:_NEAREST_ROBOTS]]
        for _ in range(_MOST_PLACES):
            chosen.append(away.argmax())
            away = np.minimum(away, _distances(points, points[chosen[-1]]))
        return list(dict.fromkeys(vertices[chosen].tolist()))


def _distances(points: Floats, point: Floats) -> Floats:
    return np.asarray(np.linalg.norm(points - point, axis=1))
