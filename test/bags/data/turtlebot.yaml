# A floor in the odometry frame of a TurtleBot that drives out to (12, -1) and back.
version: 1
dt: 4.0
horizon: 22
world:
  bounds: [-4, -6, 14, 4]
  obstacles:
    - [[6, 0], [10, 0], [10, 2], [6, 2]]
regions:
  shelf: {box: [10.5, -3, 13.5, 0]}
  dock: {box: [-1, 0.5, 1.5, 3]}
robots:
  turtlebot: {start: [-2.8, 1.1], radius: 0.2, max_speed: 0.6}
dynamics: {type: bezier}
mission: F (shelf & F dock)
