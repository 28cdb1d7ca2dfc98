# A curve's cost depends on how free space is cut, so none is promised.
version: 1
dt: 1.5
horizon: 8
world:
  bounds: [0, 0, 4, 3]
  obstacles:
    - {polygon: [[1.5, 0], [2.5, 0], [2, 1.5]]}
    - {box: [0, 2.5, 1, 3]}
regions:
  dock: {polygon: [[3, 0], [4, 0], [4, 1], [3, 1]]}
robots:
  go2:
    start: [0.5, 0.5]
    radius: 0.2
    max_speed: 1.5
    max_acceleration: 2
    yaw: 0.5
    camera: {x: 0.3, y: 0, height: 0.35, roll: 0, pitch: 0.15, yaw: 0}
dynamics: {type: bezier}
costs: {length: 1, lateness: 1.2}
cones: {block_radius: 0.5}
mission: F dock
simulation:
  events:
    - {at: 1, drag_to: [0.5, 1.5]}
    - {at: 2, cone: [2, 2]}
    - {at: 3, remove_cone: [2, 2]}
    - {at: 4, mission: "F G[0,1] dock"}
