"""The paper's MILP for a graph: time-expanded flows, joined to the mission's encoding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lnf_planner.arrays import Flags, Floats, Ints
from lnf_planner.files import limits
from lnf_planner.logic.unroll import unroll
from lnf_planner.mip.encode import encode
from lnf_planner.mip.model import Program
from lnf_planner.planners.graph.mip.flow import (
    Flow,
    add_conflicts,
    add_flow,
    add_makespan,
    reachable,
)
from lnf_planner.planners.graph.mip.literals import Indicators, anonymous, with_stays
from lnf_planner.planners.graph.mip.task_flows import add_task_flows
from lnf_planner.planners.graph.problem import SHRINK, Agent, GraphProblem, region_atoms
from lnf_planner.planners.options import Options


@dataclass(frozen=True)
class GraphProgram:
    """A MILP, with conversions between its solutions and the problem's plans."""

    problem: GraphProblem
    program: Program
    flows: tuple[Flow, ...]

    def plan_of(self, values: Floats) -> Ints:
        paths = {name: path for flow in self.flows for name, path in flow.follow(values).items()}
        return np.array([paths[agent.name] for agent in self.problem.agents])

    def point_of(self, plan: Ints) -> Floats:
        """The plan as a warm start: its arcs, with NaN for the logic's variables."""
        point = np.full(self.program.column_count, np.nan)
        paths = {agent.name: path for agent, path in zip(self.problem.agents, plan, strict=True)}
        for flow in self.flows:
            point[flow.columns[flow.columns >= 0]] = 0.0
            for agent in flow.agents:
                arcs = flow.columns[np.arange(self.problem.horizon), paths[agent.name]]
                point[arcs[arcs >= 0]] = 1.0
        return point


def build_program(problem: GraphProblem, options: Options) -> GraphProgram:
    """Robots that are alike share one flow if the mission never tells them apart."""
    agents, program = problem.agents, Program()
    program.offset = problem.offset
    alike = len({(agent.slots, id(agent.costs), agent.radius) for agent in agents}) == 1
    several = len(agents) > 1
    named = Counter(atom.region for atom in region_atoms(problem.mission))
    may_share = several and alike and all(count == len(agents) for count in named.values())
    singly: dict[str | None, Sequence[Agent]] = {agent.name: [agent] for agent in agents}
    teams = {None: agents} if may_share else singly
    # Before the mission is unrolled, which takes far longer than this refusal.
    usable = _usable_arcs(list(teams.values()))
    mission = with_stays(unroll(problem.mission, problem.horizon))
    if may_share and (nameless := anonymous(mission, problem)) is not None:
        mission = nameless
    elif may_share:
        teams = singly
        usable = _usable_arcs(list(teams.values()))
    # Once the predicates are integral, each path in one robot's flow satisfies the mission.
    flows = {
        name: add_flow(program, team, arcs, integer=several)
        for (name, team), arcs in zip(teams.items(), usable, strict=True)
    }
    if several:
        add_conflicts(program, problem, list(flows.values()))
    if problem.makespan:
        add_makespan(program, problem, list(flows.values()))
    indicators = Indicators(program, problem, flows, options.binaries in ("auto", "predicates"))
    encode(program, mission, indicators, options.encoding, options.binaries)
    indicators.flush()
    # The tree stays plain, since it is the baseline.
    if options.assist and options.encoding != "tree":
        add_task_flows(program, problem, list(flows.values()))
    return GraphProgram(problem, program, tuple(flows.values()))


def _usable_arcs(teams: Sequence[Sequence[Agent]]) -> list[Flags]:
    """Each team's arcs. A program that would be too large is refused before any of it is built."""
    found = []
    columns = 0
    for team in teams:
        found.append(reachable(team))
        columns += int(np.count_nonzero(found[-1][1:, team[0].slots.phase == 0]))
        columns += int(np.count_nonzero(found[-1][:1]))
        limits.check_limit("arcs in the MILP", columns, limits.GRAPH_COLUMNS, SHRINK)
    return found
