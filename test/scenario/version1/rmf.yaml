# Optimal cost: 4
version: 1
horizon: 6
world: {map: rmf.nav.yml, level: L1}
robots:
  r1: {start: dock}
dynamics: {type: graph}
mission: F pantry
