# Optimal cost: 6
version: 1
horizon: 7
world: {map: [nav2.map.yml, joined.geojson]}
robots:
  r1: {start: 1}
dynamics: {type: graph}
mission: F 2
