# Optimal cost: 5
version: 1
name: corridor
dt: 2
horizon: 8
world:
  grid:
    cell: 0.5
    rows:
      - "a..b"
      - "#..#"
regions:
  bay: {vertices: [r1c1, r1c2]}
robots:
  r1: {start: a, radius: 0.1, max_speed: 0.5}
  r2: {start: r0c1}
dynamics: {type: graph}
costs: {move: 1, hold: 0, regions: {b: 1}}
mission:
  - F[0s,16s] r1@b
  - any r F r@bay
simulation:
  events:
    - {at: 1, stall: 3, robot: r2}
    - {at: 2, block_edge: [r1c1, r1c2]}
