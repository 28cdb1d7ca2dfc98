building_name: office
levels:
  L1:
    lanes: [[0, 1, {speed_limit: 0.5}]]
    vertices: [[0, 0, {name: dock}], [2, 0, {name: pantry}]]
