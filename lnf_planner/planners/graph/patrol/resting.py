"""Whether the robots can hold all the posts at once, so that a plan may end."""

from __future__ import annotations

import numpy as np

from lnf_planner.budget import Budget, checkpoint
from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import conjuncts, walk
from lnf_planner.logic.formula import FALSE, TRUE, Formula, InRegion, Or
from lnf_planner.logic.simplify import combine
from lnf_planner.planners.graph.horizon.reach import Reach
from lnf_planner.planners.graph.problem import region_atoms

_MOST_NODES = 1000


def may_end(reach: Reach, budget: Budget) -> bool:
    """False only if no horizon has a plan that ends: no places for the robots suit the last step.

    This is a small integer program. Each robot takes one kind of vertex, a kind being those that
    lie in the same regions, and each part of the formula holds only if its operands allow.
    """
    goal = _at_the_end(reach.mission)
    if goal in (TRUE, FALSE):
        return goal == TRUE
    if _places_apart(reach, goal) > len(reach.ways):
        return False
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import coo_matrix

    regions = list(dict.fromkeys(atom.region for atom in region_atoms(goal)))
    vertices = np.arange(next(iter(reach.ways.values())).slots.vertex_count)
    inside = np.array([np.isin(vertices, reach.vertices[region]) for region in regions])
    kinds, kind_of, sizes = np.unique(inside, axis=1, return_inverse=True, return_counts=True)
    places = np.arange(len(reach.ways) * len(sizes)).reshape(len(reach.ways), -1)
    own = dict(zip(reach.ways, places, strict=True))
    column = {node: places.size + number for number, node in enumerate(walk(goal))}
    upper = np.r_[np.zeros(places.size), np.ones(len(column))]
    for robot, ways in reach.ways.items():
        away = ways.steps_from(reach.starts[robot])[vertices]
        may_stay = np.isin(vertices, ways.slots.sink[ways.usable & (ways.slots.edge < 0)])
        upper[own[robot][kind_of.ravel()[(away < np.inf) & may_stay]]] = 1
    # Each row: the columns that add, those that subtract, and the bounds of the sum.
    rows: list[tuple[list[int], list[int], float, float]] = [
        (list(row), [], 1.0, 1.0) for row in places
    ]
    rows += [(list(row), [], 0.0, size) for row, size in zip(places.T, sizes, strict=True)]
    for node, mine in column.items():
        checkpoint()
        if isinstance(node, InRegion):
            there = own[str(node.robot)][kinds[regions.index(node.region)]]
            rows.append(([mine], list(there), 0.0, 0.0))
        elif isinstance(node, nodes.Not):
            rows.append(([mine, column[node.operand]], [], 1.0, 1.0))
        elif isinstance(node, Or):
            rows.append(([mine], [column[part] for part in node.operands], -np.inf, 0.0))
        else:
            rows += [([mine], [column[part]], -np.inf, 0.0) for part in node.children]
    rows.append(([column[goal]], [], 1.0, 1.0))
    entries = [
        (sign, number, each)
        for number, row in enumerate(rows)
        for sign, columns in ((1, row[0]), (-1, row[1]))
        for each in columns
    ]
    signs, *indices = np.array(entries).T
    matrix = coo_matrix((signs, indices), (len(rows), len(upper)))
    sums = LinearConstraint(matrix, [row[2] for row in rows], [row[3] for row in rows])
    found = milp(
        np.zeros(len(upper)),
        integrality=np.ones(len(upper)),
        bounds=(0, upper),
        constraints=sums,
        options={"node_limit": _MOST_NODES, "time_limit": budget.left / 4},
    )
    infeasible = 2
    return bool(found.status != infeasible)


def _places_apart(reach: Reach, goal: Formula) -> int:
    """How many places with no vertex in common the goal wants a robot in, at least."""
    taken: set[int] = set()
    count = 0
    for part in conjuncts(goal):
        choices = part.operands if isinstance(part, Or) else (part,)
        if all(isinstance(choice, InRegion) for choice in choices):
            regions = {choice.region for choice in choices if isinstance(choice, InRegion)}
            vertices = {vertex for name in regions for vertex in reach.vertices[name].tolist()}
            if taken.isdisjoint(vertices):
                taken |= vertices
                count += 1
    return count


def _at_the_end(node: Formula) -> Formula:
    """What must hold at the last step, if the node holds at some step."""
    if isinstance(node, nodes.Junction):
        return combine(type(node), list(map(_at_the_end, node.operands)))
    if isinstance(node, nodes.Always) and node.interval is None:
        return _at_its_end(node.operand)
    if isinstance(node, nodes.Window | nodes.Until):
        return _at_the_end(node.children[-1])
    return TRUE


def _at_its_end(node: Formula) -> Formula:
    """What must hold at the last step, if the node holds where its span ends there."""
    if isinstance(node, nodes.Junction):
        each = [_at_its_end(part) if part.span == node.span else TRUE for part in node.operands]
        return combine(type(node), each)
    if isinstance(node, nodes.Always) or (isinstance(node, nodes.Window) and not node.interval):
        return _at_its_end(node.operand)
    return TRUE if isinstance(node, nodes.Window | nodes.Ordering) else node
