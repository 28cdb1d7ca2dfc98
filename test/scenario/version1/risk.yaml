# Optimal cost: 0.105361
version: 1
horizon: 2
world:
  graph: {vertices: {a: [0, 0], b: {x: 1, y: 0}}, edges: [[a, b]]}
robots:
  r1: {start: a}
dynamics: {type: graph}
costs:
  terrain:
    base: 0.1
    patches: [{at: [50, 0], spread: 1, risk: 0.5}]
  heat:
    - {at: [0, 50], spread: 1, risk: [[0, 0], [4, 0.5]], repeat: true}
mission: F b
