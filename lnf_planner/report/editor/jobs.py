"""What the editor asks of the planner and the simulator. Each may take long."""

from __future__ import annotations

from collections.abc import Callable

from lnf_planner.execution.outcome import MonitorSettings
from lnf_planner.logic.bind import conjuncts
from lnf_planner.logic.patrol import posts
from lnf_planner.planners.api import plan
from lnf_planner.planners.explain import explain
from lnf_planner.plans.result import Result
from lnf_planner.report.html.plan import plan_content
from lnf_planner.report.html.run import run_content
from lnf_planner.report.web.drawing import Content, robot_drawings
from lnf_planner.scenario.model import Scenario
from lnf_planner.sim.loop import simulate

# A fleet's planner improves its plan for as long as it may, and a person waits for the first.
_TIME_LIMITS_ON_A_GRAPH = (1.0, 3.0, 10.0, 30.0)
_TIME_LIMITS = (5.0, 30.0)
_EXPLAIN_SECONDS = 10.0
_LAP_FACTOR = 1.25


def show_plan(scenario: Scenario) -> Content:
    """The content of the plan's report, with a `verdict` for a newcomer."""
    result = _planned(scenario)
    content = plan_content(scenario, result)
    verdict = "No plan" if result.status == "infeasible" else "No plan was found"
    notes = [f"{result.message[:1].upper()}{result.message[1:]}."] if result.message else []
    if result.lap_start is not None:
        verdict = f"Patrol: {content['duration'] - result.lap_start * scenario.dt:.0f} s a lap"
    elif result.has_plan:
        verdict = f"Plan: {content['duration']:.0f} s"
    if result.gap is not None:
        proven = f"within {result.gap:.1%} of the cheapest"
        proven = "the cheapest" if result.status == "optimal" else proven
        notes.append(f"It meets the mission, and is proven to be {proven}.")
    return content | {
        "verdict": verdict,
        "message": " ".join(reversed(notes)),
        "infeasible": result.status == "infeasible",
        "robots": robot_drawings(scenario),
    }


def show_conflict(scenario: Scenario) -> Content:
    """For a scenario that has no plan: the indices of the requirements in `conflict`."""
    found = explain(scenario, _EXPLAIN_SECONDS)
    conflict = [
        index
        for index, each in enumerate(scenario.requirements)
        if {each.text, *map(str, conjuncts(each.formula))}.intersection(found.requirements)
    ]
    advice = f"A horizon of {found.horizon} in the file would do." if found.horizon else ""
    return {"conflict": conflict, "message": advice if conflict else str(found)}


def rehearse(scenario: Scenario) -> Content:
    """The content of a simulated run's report. A patrol ends soon after its first lap."""
    limit = 0.0
    if posts(scenario.mission) and (result := _planned(scenario)).lap_start is not None:
        script = max((event.at for event in scenario.events), default=0.0)
        limit = script + _LAP_FACTOR * (result.horizon or 0) * scenario.dt
    content = run_content(simulate(scenario, monitor=MonitorSettings(time_limit=limit)), "run")
    return content | {
        "verdict": f"Rehearsal: {content['verdict']}",
        "message": dict(content["facts"]).get("why", ""),
        "robots": robot_drawings(scenario),
    }


def _planned(scenario: Scenario) -> Result:
    for limit in _TIME_LIMITS_ON_A_GRAPH if scenario.dynamics.on_graph else _TIME_LIMITS:
        if (result := plan(scenario, time_limit=limit)).status != "timeout":
            break
    return result


JOBS: dict[str, Callable[[Scenario], Content]] = {
    "plan": show_plan,
    "explain": show_conflict,
    "rehearse": rehearse,
}
