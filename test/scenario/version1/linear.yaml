# Optimal cost: 2
version: 1
horizon: 2
robots:
  r1: {start: [0, 0]}
dynamics:
  type: linear
  states: [p, q]
  inputs: [u]
  position: [q, p]
  A: [[1, 0], [0, 1]]
  B: [[1], [0]]
  c: [0.5, 0]
  bounds: {p: [-10, 10], q: [-10, 10], u: [-2, 2]}
costs: {Q: [[0, 0], [0, 0]], R: [1], robustness: 0, min_robustness: 0.5}
mission: F p >= 2.5
