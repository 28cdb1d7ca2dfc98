# Optimal cost: 4
version: 1
world: {map: movingai.scen, agents: 1, cell: 0.5}
