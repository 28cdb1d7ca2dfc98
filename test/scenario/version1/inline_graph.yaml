# Optimal cost: 2
version: 1
horizon: 5
world:
  graph:
    vertices: [[a, 0, 0], {name: b, x: 1, y: 0}, {name: c, x: 2, y: 0}]
    edges: [[a, b], {from: b, to: c, steps: 3, one_way: true, capacity: 1}]
robots:
  drone:
    start: a
    graph: {edges: [[a, c, 2]]}
dynamics: {type: graph}
mission: F c
