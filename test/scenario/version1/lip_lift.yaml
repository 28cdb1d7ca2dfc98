# A walker's cost depends on how its heading is cut into pieces, so none is promised.
version: 1
dt: 0.5
horizon: 3
regions:
  stone: {box: [0.2, -0.5, 1, 0.5]}
robots:
  biped: {start: [0, 0], yaw: 0}
dynamics:
  type: lip
  height: 0.9
  preferred: [0, 0.15]
  reach: [[0, 1, 0.9], [0, -2.5, 3.1]]
  lift_reach: [[0, 1, 0.98]]
  max_turn_rate: 0.5
  segments: 2
  first_foot: right
  regions_read: foot
  bounds: {heading: [-0.3, 0.3], vx: [-2, 2]}
costs: {Q: 0, R: [1, 1, 1]}
mission: F stone
