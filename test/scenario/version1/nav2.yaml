# Optimal cost: 4
version: 1
horizon: 6
world: {map: nav2.map.yml, cell: 1}
regions:
  goal: {box: [12, 21, 13, 22]}
robots:
  r1: {start: [10.5, 21.5], radius: 0.3}
dynamics: {type: graph}
mission: F goal
