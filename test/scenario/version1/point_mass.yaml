# Optimal cost: 16
version: 1
horizon: 1
world:
  free: [[0, 0, 3, 1], {polygon: [[2, 0], [3, 0], [3, 3]]}]
regions:
  goal: {box: [1.5, 0, 2, 1]}
robots:
  r1: {start: [0.5, 0.5, 0, 0]}
dynamics:
  type: point_mass
  mass: 2
  safe_between_samples: true
  bounds: {ux: [-5, 5], uy: [-5, 5]}
costs: {R: 1}
mission: F goal
