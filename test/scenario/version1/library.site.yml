version: 1
bounds: [-1, -1, 3, 1]
cell: 1
dt: 2
clearance: 0.4
obstacles:
  - {circle: [0.5, 0.9, 0.1]}
  - {box: [2.7, 0.7, 3, 1]}
  - {polygon: [[-1, -1], [-0.7, -1], [-1, -0.7]]}
walker: {height: 1, step_time: 0.5, max_speed: 0.8}
