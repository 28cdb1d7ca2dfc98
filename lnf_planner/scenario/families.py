"""The table of dynamics types: what reads, plans and draws each.

A new sampled system can use the planner and the plot of `point_mass`, which is the shortest
example. It then gets missions, costs, and every encoding and solver. It needs two functions of
its own:

- One adds its motion to the program. List it in `MODELS` in
  `planners/sampled/models/__init__.py`. With the optional `stage` there, it also gets the
  stagewise search.
- One replays a plan for the verifier. List it in `REPLAYS` in `verify/sampled/models.py`. Write
  it apart from the first, so that a mistake in one is caught by the other.

Code outside these tables does not compare the type's name. It asks `dynamics.on_graph` or
`dynamics.on_curve`.
"""

from typing import NamedTuple


class Family(NamedTuple):
    """Each entry is ``module:name`` for `pkgutil.resolve_name`, so it loads only when used.

    Attributes:
        dynamics: The subclass of `Dynamics`, which reads and checks its part of a scenario.
        planner: ``solve(scenario, options) -> Result``.
        plot: ``plan_figure(scenario, result) -> Figure``.
    """

    dynamics: str
    planner: str
    plot: str


FAMILIES = {
    "bezier": Family(
        "lnf_planner.scenario.dynamics.bezier:BezierDynamics",
        "lnf_planner.planners.bezier.solve:solve",
        "lnf_planner.report.plots.curve:plan_figure",
    ),
    "graph": Family(
        "lnf_planner.scenario.dynamics.graph:GraphDynamics",
        "lnf_planner.planners.graph.solve:solve",
        "lnf_planner.report.plots.graph:plan_figure",
    ),
    "linear": Family(
        "lnf_planner.scenario.dynamics.linear:LinearDynamics",
        "lnf_planner.planners.sampled.solve:solve",
        "lnf_planner.report.plots.sampled:plan_figure",
    ),
    "lip": Family(
        "lnf_planner.scenario.dynamics.lip:LipDynamics",
        "lnf_planner.planners.sampled.solve:solve",
        "lnf_planner.report.plots.lip:plan_figure",
    ),
    "point_mass": Family(
        "lnf_planner.scenario.dynamics.point_mass:PointMassDynamics",
        "lnf_planner.planners.sampled.solve:solve",
        "lnf_planner.report.plots.sampled:plan_figure",
    ),
    "pwa": Family(
        "lnf_planner.scenario.dynamics.pwa:PwaDynamics",
        "lnf_planner.planners.sampled.solve:solve",
        "lnf_planner.report.plots.sampled:plan_figure",
    ),
}
