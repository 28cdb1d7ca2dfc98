# The disaster zone of the rescue scenarios. Rebuild their library with:
#   lnf library rescue.site.yml rescue.library.json
version: 1
bounds: [-50, -50, 50, 50]
cell: 10
dt: 16
clearance: 0.5
obstacles:
  # Factory halls and wrecks, each beside the grid point from which it is searched.
  - box: [-47, 41, -39, 48]
  - box: [11, 31, 19, 38]
  - polygon: [[40, 23], [47, 22], [49, 27], [43, 29]]
  - polygon: [[41, -8], [48, -6], [47, -1], [42, -3]]
  # Fallen walls.
  - box: [-29, 13, -21, 17]
  - box: [3, -9, 7, -1]
  - box: [-8, -37, -2, -31]
  - box: [-48, -17, -42, -11]
  # Debris.
  - circle: [-15, -5, 3.5]
  - circle: [24, -14, 3]
  - circle: [-36, -44, 3]
  - circle: [44, -44, 3]
  - circle: [-25, 36, 2.5]
  # Trees.
  - circle: [-10, 39, 1.5]
  - circle: [1, 20, 1.5]
  - circle: [20, 5.5, 1.2]
  - circle: [-35.5, 0, 1.2]
  - circle: [10, -25.5, 1.2]
