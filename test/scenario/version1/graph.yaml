# Optimal cost: 1.75
version: 1
horizon: 3
world:
  graph: {vertices: graph.vertices.csv, edges: graph.edges.csv}
robots:
  r1: {start: dock}
dynamics: {type: graph}
costs: {move: graph.move.csv, hold: graph.hold.csv}
mission: F lab
