"""The horizon beyond which no plan is cheaper than a given one.

Each bound here turns a cheaper plan of any length into one that is short, and no dearer. That
needs costs of 0 or more, and one of these:

- The cost is already that of each robot's shortest path.
- Time or the makespan has a cost. A cheaper plan then rests by a known step.
- Every move has a cost that does not vary with the step. A cheaper plan then has few moves, and
  any wait that no interval needs can be cut out.
- The mission writes out all its intervals, so nothing counts after the last of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import walk
from lnf_planner.logic.formula import Formula
from lnf_planner.planners.graph.horizon.reach import Reach
from lnf_planner.scenario.costs import Costs, CostTable


@lru_cache(maxsize=1)
def open_nodes(formula: Formula) -> list[Formula]:
    """The operators that reach as far as the horizon lets them."""
    timed = (node for node in walk(formula) if isinstance(node, nodes.Window | nodes.Ordering))
    return [node for node in timed if node.interval is None]


def survives_rest(mission: Formula) -> bool:
    """Whether a plan still meets the mission when steps of rest are added at its end."""
    promises = (nodes.Always, nodes.Unless, nodes.Release)
    return not any(isinstance(node, promises) and node.span for node in open_nodes(mission))


def rest_is_free(costs: Costs) -> bool:
    """Whether steps of rest at a plan's end leave its cost as it is."""
    return not (costs.hold or costs.risk or costs.robustness or any(costs.regions.values()))


def table_steps(costs: Costs) -> float:
    """The longest horizon that the tables of costs cover. Infinite if there are none."""
    tables = [table for table in (costs.move, costs.hold) if isinstance(table, CostTable)]
    return min((table.values.shape[1] for table in tables), default=math.inf)


def has_rewards(costs: Costs) -> bool:
    return bool(costs.robustness) or any(price < 0 for price in costs.regions.values())


def long_enough(reach: Reach, cost: float) -> float:
    """If any longer horizon has a plan below `cost`, so has each horizon from this one to that.

    Infinite where we know of no such horizon.
    """
    costs = reach.scenario.costs
    proven = () if has_rewards(costs) else _horizons(reach, cost - 1e-9 * max(cost, 1.0))
    return min([table_steps(costs), *proven])


def _horizons(reach: Reach, cost: float) -> Iterator[float]:
    scenario, mission = reach.scenario, reach.mission
    costs = scenario.costs
    graphs = {ways.slots.graph for ways in reach.ways.values()}
    move = min((costs.of_moves(g, 1)[:, 0] / g.steps).min(initial=cost + 1) for g in graphs)
    move = 0.0 if isinstance(costs.move, CostTable) else float(move)
    time = (costs.time or 0.0) * scenario.dt
    makespan = costs.makespan * scenario.dt
    slack = cost - (move + time) * reach.least[:-1].sum() - makespan * reach.least[-1]
    if slack < 0:
        yield 0  # No plan at all costs less.
    opened = open_nodes(mission)
    if time + makespan:
        # A cheaper plan rests by this step. From there on every subformula's value is constant,
        # so it is enough that each open interval reaches that far.
        rest = reach.least[-1] + slack // (time + makespan)
        yield rest + max((node.span for node in opened), default=0)
    if move and not costs.risk and not isinstance(costs.hold, CostTable):
        # A cheaper plan has few steps in which a robot moves, and most of the others can be cut.
        yield cost // move + _waits(mission)
        if costs.hold:
            yield cost // (min(move, costs.hold) * len(scenario.robots))
    longest = max(int(graph.steps.max(initial=1)) for graph in graphs)
    if not opened and (longest == 1 or (len(scenario.robots) == 1 and rest_is_free(costs))):
        # Nothing counts after the last interval, but a robot must still reach a vertex.
        yield mission.span + longest - 1


def _waits(node: Formula) -> float:
    """Steps to keep so that the node holds on, when all others in which no robot moves are cut."""
    if not node.span or not open_nodes(node):
        return node.span
    if isinstance(node, nodes.Junction):
        waits = map(_waits, node.operands)
        return sum(waits) if isinstance(node, nodes.And) else max(waits)
    if isinstance(node, nodes.Eventually) or (isinstance(node, nodes.Until) and not node.left.span):
        return (node.interval.upper if node.interval else 0) + _waits(node.children[-1])
    return math.inf
