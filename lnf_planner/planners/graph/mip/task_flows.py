"""Tighten the MILP's relaxation with one more commodity for each task.

In the paper's relaxation, a tenth of a robot can do a task by staying ten times as long. Here each
task sends one unit of flow through its product graph, from the starts to its completion, and the
robots' flows are the capacities.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from lnf_planner.arrays import Ints
from lnf_planner.budget import Budget, TooLarge
from lnf_planner.logic.automaton import Automata
from lnf_planner.logic.formula import FALSE, Formula
from lnf_planner.mip.model import Program
from lnf_planner.planners.graph.mip.flow import Flow
from lnf_planner.planners.graph.problem import Agent, GraphProblem
from lnf_planner.planners.graph.search.cost_to_go import build_table
from lnf_planner.planners.graph.search.product import Product, build_product
from lnf_planner.planners.graph.search.tasks import Duties, split

FEW_COLUMNS = 2_000
"""A MILP this small is quick as it is, and should go on fitting a size-limited licence."""
MOST_ARCS = 12_000
"""Beyond this, the larger relaxation takes longer than its bound saves."""


def add_task_flows(program: Program, problem: GraphProblem, flows: Sequence[Flow]) -> None:
    """Add a flow for each task, unless they would take more than MOST_ARCS in all."""
    budget, left = Budget(), 5 * MOST_ARCS
    if not FEW_COLUMNS < program.column_count <= MOST_ARCS:
        return
    automata = Automata(problem.horizon, budget)
    tasks: list[list[tuple[Flow, Ints]]] = []
    with suppress(TooLarge):
        for ways in _tasks(problem, flows):
            tasks.append([])
            for (flow, formula), agents in ways.items():
                duties = Duties((formula,), 1, ())
                product = build_product(problem, agents, duties, automata, budget, left)
                left -= product.arcs
                tasks[-1].append((flow, _useful_arcs(flow, product)))
        if sum(arcs.shape[1] for task in tasks for _, arcs in task) > MOST_ARCS:
            return
        for task in tasks:
            starts = np.concatenate([_add_flow(program, *way) for way in task])
            program.add_entries(1, np.zeros_like(starts), starts, 1.0, 1.0, 1.0)


def _tasks(
    problem: GraphProblem, flows: Sequence[Flow]
) -> list[dict[tuple[Flow, Formula], list[Agent]]]:
    """For each task, the robots that may do it, by their flow and by what it asks of them."""
    names = [agent.name for agent in problem.agents]
    parts = split(problem.mission, names, problem.horizon, Budget())
    flow_of = {agent: flow for flow in flows for agent in flow.agents}
    tasks: dict[object, dict[tuple[Flow, Formula], list[Agent]]] = {}
    for agent, duties in zip(problem.agents, parts.duties, strict=True):
        for bit, formula in enumerate(duties.tasks):
            if formula != FALSE and not 2 * parts.relays >> bit & 1:
                ways = tasks.setdefault(bit if bit < parts.shared else (agent, bit), {})
                ways.setdefault((flow_of[agent], formula), []).append(agent)
    return list(tasks.values())


def _useful_arcs(flow: Flow, product: Product) -> Ints:
    """Step, slot, tail and head of each arc on which the task can still be done.

    The arcs into the starts have step -1, and those that complete the task have head -1.
    """
    table = build_table(product, np.arange(2), Budget())
    reached, offset = np.ones(len(product.agents), dtype=bool), 0
    steps, slots, tails, heads = [], [], [], []
    for step, layer in enumerate(product.layers):
        tail = np.repeat(np.arange(len(reached)), np.diff(layer.first))
        usable = reached[tail] & np.isfinite(table.estimate(step, layer.arrival, np.ones(1, int)))
        arcs = np.flatnonzero(usable & (flow.columns[step - 1, layer.slot] >= 0 if step else True))
        arrival = layer.arrival[arcs]
        steps.append(np.full(len(arcs), step - 1))
        slots.append(layer.slot[arcs])
        tails.append(offset + tail[arcs])
        offset += len(reached)
        heads.append(np.where(arrival < layer.states, offset + arrival, -1))
        reached = np.isin(np.arange(layer.states), arrival)
    return np.array([np.concatenate(part) for part in (steps, slots, tails, heads)])


def _add_flow(program: Program, flow: Flow, arcs: Ints) -> Ints:
    """Add a flow on these arcs, within the robots' own. Returns the columns into the starts."""
    when, slot, tail, head = arcs
    columns, inner, going = program.add_columns(len(slot), upper=1.0), when >= 0, head >= 0
    states, rows = np.unique(np.r_[tail[inner], head[going]], return_inverse=True)
    signs = np.r_[np.ones(inner.sum()), -np.ones(going.sum())]
    program.add_entries(len(states), rows, np.r_[columns[inner], columns[going]], signs, 0.0, 0.0)
    begins = inner & ((flow.slots.phase[slot] == 0) | (when == 0))
    carriers, rows = np.unique(flow.columns[when[begins], slot[begins]], return_inverse=True)
    program.add_entries(
        len(carriers),
        np.r_[rows, np.arange(len(carriers))],
        np.r_[columns[begins], carriers],
        np.r_[np.ones(len(rows)), -np.ones(len(carriers))],
        upper=0.0,
    )
    return columns[~inner]
