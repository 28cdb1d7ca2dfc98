"""The paper's model: one cubic segment a step, each inside one convex lane.

On a grid, each cell is shrunk by the robot's radius, and a lane is the box round two such
neighbours. A cone closes every lane that enters its radius. In other worlds, lanes are large
overlapping polygons that respect the mission's regions, and cones are cut out of them.

Both engines give the same cost:

- `mip` solves one MILP for the lanes and the mission, with the last plan as its warm start. A
  new pose changes only the program's numbers. It is built anew when the mission makes progress,
  and in worlds other than grids when the cones change.
- `search` is a branch and bound. Each node allows a set of lanes at each step. Its bound is the
  shortest curve through the convex hulls of those sets, which is a linear program.
"""
