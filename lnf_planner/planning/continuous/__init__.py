"""Planning for sampled systems with continuous states.

The module `TYPE.py` of this package serves `dynamics.type: TYPE`. It has

- `add_motion(program, scenario, robot, assist) -> Track`, which adds one robot's motion;
- `replay(scenario, robot, states, inputs) -> Trajectory`, which checks a finished motion with
  code of its own and raises VerificationError;
- optionally `first_plans(scenario, deadline)`, which yields plans as dicts of (states, inputs)
  by robot. It takes the place of the first plan from a route.

The mission, `Q`, `R`, region costs, robustness and the distance between robots are common.
"""
