# Optimal cost: 3
version: 1
horizon: 6
world: {map: route.geojson}
robots:
  r1: {start: 1, max_speed: 2}
dynamics: {type: graph}
mission: F 2
