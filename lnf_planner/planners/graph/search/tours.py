"""A greedy construction heuristic for many tasks. It gives plans, and no bounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lnf_planner.arrays import Floats, Ints, Weights
from lnf_planner.budget import Budget
from lnf_planner.planners.graph.problem import GraphProblem
from lnf_planner.planners.graph.search.beam import Paths
from lnf_planner.planners.graph.search.product import Product
from lnf_planner.planners.graph.search.tasks import Split
from lnf_planner.planners.graph.slots import expand

_MOST_ROUNDS = 10
_BLOCK = 20_000


@dataclass(frozen=True)
class Tours:
    """Paths that do every task and never conflict, though they may break a coupled requirement.

    `sequences[robot]` lists the sets of tasks that the robot has left, from the last step back.
    """

    paths: Paths
    sequences: list[Ints]


def find_tours(
    problem: GraphProblem,
    split: Split,
    products: Sequence[Product],
    multipliers: Sequence[Floats] | None,
    budget: Budget,
) -> Tours | None:
    """Each robot in order takes the tasks that pay. Rewards rise for tasks that nobody took."""
    shared, step = (1 << split.shared) - 1 & ~split.relays, problem.usual_cost
    # A robot's own tasks are required, so without multipliers they outweigh any detour.
    required = [duties.own >> np.arange(len(duties.tasks)) & 1 for duties in split.duties]
    rewards = [
        p + step / 4 for p in multipliers or [step * (1 + problem.horizon * m) for m in required]
    ]
    order = list(range(len(products)))
    for attempt in range(_MOST_ROUNDS):
        paths: Paths = {}
        left, sequences = shared, {}
        for robot in order:
            own = split.duties[robot].own
            tour = _tour(problem, robot, products[robot], left, own, rewards[robot], paths, budget)
            if tour is None:
                if not paths:
                    return None
                order.sort(key=robot.__ne__)
                break
            paths[robot], sequences[robot] = tour
            left &= ~int(sequences[robot][-1])
        missed = [left | split.duties[r].own & ~int(sequences[r][-1]) for r in sequences]
        if len(paths) == len(order) and not any(missed):
            return Tours(paths, [sequences[robot] for robot in sorted(sequences)])
        for robot, tasks in zip(sequences, missed, strict=True):
            # Without multipliers, a quick plan matters more than a cheap one.
            growth = 1.25 ** (attempt + 1) if multipliers else 4.0
            wanted = tasks | shared if left and not multipliers else tasks
            raised = wanted >> np.arange(len(rewards[robot])) & 1
            rewards[robot] = np.where(raised, rewards[robot] * growth, rewards[robot])
    return None


def _tour(
    problem: GraphProblem,
    robot: int,
    product: Product,
    shared: int,
    own: int,
    rewards: Floats,
    others: Paths,
    budget: Budget,
) -> tuple[Ints, Ints] | None:
    """A path and its task sequence. Each state keeps only its best label, so this is greedy."""
    reward, history = Weights(rewards).total, []
    states = np.array([product.agents.index(problem.agents[robot])])
    todo, net = np.array([shared | own]), np.zeros(1)
    for layer, costs in zip(product.layers, _costs(problem, robot, product, others), strict=True):
        budget.check()
        row, arc = expand(layer.first.take(states), layer.first.take(states + 1))
        slot, arrival = layer.slot.take(arc), layer.arrival.take(arc)
        net = net.take(row) + costs.take(slot)
        events = np.flatnonzero(arrival >= layer.states)
        net[events] -= reward(todo[row[events]] & layer.done[arrival[events]])
        reached = layer.state.take(arrival).astype(np.int64)
        least = np.full(layer.states, np.inf)
        np.minimum.at(least, reached, net)
        states = np.flatnonzero(least < np.inf)
        if not len(states):
            return None
        best = np.flatnonzero(net == least.take(reached))[::-1]
        chosen = np.empty(layer.states, dtype=np.int64)
        chosen[reached.take(best)] = best
        kept = chosen.take(states)
        row, arrival, net = row.take(kept), arrival.take(kept), least.take(states)
        todo = todo.take(row)
        done = todo & layer.done.take(arrival)
        todo &= ~(done | layer.failed.take(arrival))
        history.append((row.astype(np.int32), slot.take(kept), done))
    pick, path, sequence = int(net.argmin()), [], [0]
    for parents, slot, done in reversed(history):
        path.append(slot[pick])
        sequence.append(sequence[-1] | int(done[pick]))
        pick = parents[pick]
    return np.array(path[-2::-1], dtype=np.int64), np.unique(sequence)


def _costs(problem: GraphProblem, robot: int, product: Product, others: Paths) -> Iterator[Floats]:
    """The cost of each slot into each step, infinite where it conflicts with the others."""
    yield product.costs(0)
    count = len(problem.agents[robot].slots)
    size = max(1, _BLOCK // count)
    for first in range(0, problem.horizon, size):
        steps = np.arange(first, min(first + size, problem.horizon))
        slots = np.tile(np.arange(count), (len(steps), 1))
        taken = {other: path[steps, None] for other, path in others.items()}
        closed = problem.conflicts.forbidden(robot, slots, taken)
        for step, flags in zip(steps.tolist(), closed, strict=True):
            yield np.where(flags, np.inf, product.costs(step + 1))
