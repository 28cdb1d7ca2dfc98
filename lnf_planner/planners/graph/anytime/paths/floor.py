"""The fleet's slots, costs and conflicts as arrays, for the compiled loops.

Every conflict rule becomes a resource: a vertex, a lane, a mutex group, or the room that a slot
needs for a body. In its step a slot takes some resources, and needs others to be below a limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.budget import checkpoint
from lnf_planner.files import limits
from lnf_planner.planners.graph.anytime.prices import Prices
from lnf_planner.planners.graph.conflicts import Body
from lnf_planner.planners.graph.problem import SHRINK, GraphProblem


class Floor(NamedTuple):
    """Robots that move, pay and take room alike are of one `kind`, with slots of its own.

    The slots that leave a node are `first[kind, node]` to `first[kind, node + 1] - 1`. They lead
    to the node `head`, which is -1 for those that park, and the vertex `arrival`, or -1. A slot
    costs `costs[row[step], slot]`. A robot that rests for good at a vertex takes the room of the
    slot `hold[kind, vertex]`, and pays for the slot `rest[kind, vertex]`. `closes` marks the slots
    that are forbidden at some step. `wait[kind]` is the cost of any hold, or -1 if they differ.

    A slot takes the resources `takes[take_first[slot] : take_first[slot + 1]]`, and its `needs`
    are rows of a resource and a limit. The vertices are the first of the `resources`.
    """

    kind: Ints
    first: np.ndarray
    head: Ints
    arrival: Ints
    hold: np.ndarray
    rest: np.ndarray
    row: Ints
    costs: Floats
    closes: Flags
    wait: Floats
    take_first: Ints
    takes: Ints
    need_first: Ints
    needs: Ints
    resources: int
    varies: bool


def build_floor(problem: GraphProblem, prices: list[Prices], row: Ints) -> Floor:
    """Raises InputError if the reservation table would not fit in memory."""
    numbers: dict[tuple[Prices, Body], int] = {}
    keys = zip(prices, problem.conflicts.bodies, strict=True)
    kind = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    kinds = [own.slots for own, _ in numbers]
    offsets = np.cumsum([0, *map(len, kinds)])
    first = np.zeros((len(kinds), max(slots.node_count for slots in kinds) + 1), dtype=np.int32)
    hold = np.zeros((len(kinds), kinds[0].vertex_count), dtype=np.int32)
    rest = hold.copy()
    for index, slots in enumerate(kinds):
        first[index, : len(slots.first)] = offsets[index] + slots.first
        loops = np.flatnonzero(slots.tail == slots.head)
        hold[index] = offsets[index] + loops[: slots.vertex_count]
        rest[index] = offsets[index] + loops[-slots.vertex_count :]
    takes, needs = _resources(problem, [body for _, body in numbers], offsets)
    checkpoint()
    resources = max(int(takes[:, 1].max()), int(needs[:, 1].max())) + 1
    what = "reservations (vertices and edges x steps)"
    limits.check_limit(what, resources * problem.horizon, limits.RESERVATIONS, SHRINK)
    costs = np.ascontiguousarray(np.concatenate([own.reduced for own, _ in numbers], axis=1))
    return Floor(
        kind,
        first,
        np.concatenate([np.where(s.resting, -1, s.head) for s in kinds]).astype(np.int32),
        np.concatenate([slots.arrival for slots in kinds]).astype(np.int32),
        hold,
        rest,
        row,
        costs,
        np.asarray(np.isinf(costs).any(axis=0)),
        np.array([_wait(own) for own, _ in numbers]),
        *_by_slot(takes, offsets[-1]),
        *_by_slot(needs, offsets[-1]),
        resources,
        any(own.varies for own, _ in numbers),
    )


def as_plan(problem: GraphProblem, floor: Floor, paths: Ints, rests: Ints) -> Ints:
    """Paths of the floor's slots as a plan, in which each robot parks once it rests."""
    plan = paths - floor.first[floor.kind, :1].astype(np.int64)
    for agent, kind, row, rest in zip(problem.agents, floor.kind, plan, rests, strict=True):
        if agent.slots.parked and rest < problem.horizon:
            vertex = agent.slots.sink[row[-1]]
            row[rest:] = floor.rest[kind, vertex] - floor.first[kind, 0]
            leaving = slice(*agent.slots.first[vertex : vertex + 2])
            row[rest] = leaving.start + agent.slots.resting[leaving].argmax()
    return plan


def _wait(prices: Prices) -> float:
    holds = prices.least[(prices.slots.edge < 0) & np.isfinite(prices.least)]
    return -1.0 if prices.varies or not len(holds) or np.ptp(holds) > 1e-12 else float(holds[0])


def _resources(problem: GraphProblem, bodies: list[Body], offsets: Ints) -> tuple[Ints, Ints]:
    """Rows of (slot, resource) that are taken, and of (slot, resource, limit) that are needed."""
    takes: list[Ints] = []
    needs: list[Ints] = []

    def add(rows: list[Ints], slots: Ints, *columns: Ints | int) -> None:
        rows.append(np.column_stack(np.broadcast_arrays(slots, *columns)))

    lanes = np.unique(np.concatenate([body.slots.lane[body.slots.lane >= 0] for body in bodies]))
    lane_base = bodies[0].slots.vertex_count
    mutex_base = lane_base + len(lanes)
    room_base = mutex_base + max(int(body.slots.mutexes.max(initial=-1)) for body in bodies) + 1
    for body, offset in zip(bodies, offsets, strict=False):
        checkpoint()
        slots = body.slots
        used = ~slots.resting
        arriving = np.flatnonzero(used & (slots.arrival >= 0))
        add(takes, offset + arriving, slots.arrival[arriving])
        add(needs, offset + arriving, slots.arrival[arriving], 1)
        moving = np.flatnonzero(slots.edge >= 0)
        add(takes, offset + moving, lane_base + lanes.searchsorted(slots.lane[moving]))
        facing = moving[np.isin(slots.opposite_lane[moving], lanes)]
        add(needs, offset + facing, lane_base + lanes.searchsorted(slots.opposite_lane[facing]), 1)
        if problem.conflicts.capacity:
            room = problem.conflicts.room(slots)
            narrow = moving[np.isfinite(room[moving])]
            lane = lane_base + lanes.searchsorted(slots.lane[narrow])
            add(needs, offset + narrow, lane, room[narrow].astype(np.int64))
        locking, column = np.nonzero((slots.mutexes >= 0) & used[:, None])
        add(takes, offset + locking, mutex_base + slots.mutexes[locking, column])
        add(needs, offset + locking, mutex_base + slots.mutexes[locking, column], 1)
    for body in dict.fromkeys(bodies):
        crowded = np.zeros(len(body.slots), dtype=bool)
        for other, offset in zip(bodies, offsets, strict=False):
            theirs, mine = problem.conflicts.near_pairs(other, body)
            checkpoint()
            used = ~other.slots.resting[theirs] & ~body.slots.resting[mine]
            add(takes, offset + theirs[used], room_base + mine[used])
            crowded[mine[used]] = True
        for other, offset in zip(bodies, offsets, strict=False):
            if other == body:
                add(needs, offset + np.flatnonzero(crowded), room_base + np.flatnonzero(crowded), 1)
        room_base += len(crowded) * bool(crowded.any())
    return np.concatenate(takes), np.concatenate(needs)


def _by_slot(rows: Ints, slots: int) -> tuple[Ints, Ints]:
    checkpoint()
    first = np.r_[0, np.cumsum(np.bincount(rows[:, 0], minlength=slots))]
    ordered = rows[np.argsort(rows[:, 0], kind="stable"), 1:]
    return first.astype(np.int32), np.ascontiguousarray(ordered, dtype=np.int32)
