# Optimal cost: 1
version: 1
horizon: 1
robots:
  r1: {start: [1]}
dynamics:
  type: pwa
  states: [x]
  inputs: [u]
  formulation: convex_hull
  bounds: {x: [-5, 5], u: [-3, 3]}
  modes:
    - {name: left, A: [[1]], B: [[1]], where: x <= 0}
    - {name: right, A: [[1]], B: [[2]], c: [0], where: [x >= 0]}
costs: {R: 1}
mission: F x >= 3
