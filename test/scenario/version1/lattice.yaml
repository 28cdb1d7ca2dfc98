# Optimal cost: 4
version: 1
horizon: 5
world:
  bounds: {box: [0, 0, 3, 2]}
  obstacles: {pillar: [[1, 0], [2, 0], [2, 1], [1, 1]]}
  cell: 1
regions:
  goal: {box: [2, 0, 3, 1]}
robots:
  r1: {start: [0.5, 0.5], radius: 0.3}
dynamics: {type: graph}
costs: {robustness: 0}
mission: F goal
