# Optimal cost: 2
version: 1
dt: 2
horizon: 4
world: {library: library.json}
robots:
  biped: {start: r0c0}
dynamics: {type: graph}
mission: F r0c2
