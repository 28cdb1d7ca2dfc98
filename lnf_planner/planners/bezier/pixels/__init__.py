"""The engine for buildings: distance fields on the map, and a search over the stops.

1. Lay a lattice over the floor. Nodes lie about 0.1 m apart, each with up to 40 neighbours. A
   node near a wall is moved away from it, or to the middle of the passage. Every move is tested
   against the exact edges of the map's pixels, so a door stays open at any angle and any
   resolution.
2. Measure distances. Each region to visit gets a distance field, which gives the length of the
   walk to it from any node. It also gets a few dozen possible stopping points, just inside its
   edge.
3. Estimate the best order. The dynamic program of Held and Karp gives a cost-to-go table over
   those points, for the mission without its intervals. With more than about 12 regions in any
   order, that table is too large, and a tour heuristic fixes the order.
4. Search over the stops. A beam search adds one stop at a time. It chooses where to go, when to
   leave, and which regions to go round. A* finds each leg, which is then straightened and
   timed. The mission is evaluated on the leg's own steps, which is why any formula works.
5. Smooth the corners, with bends of constant acceleration.

A replan first tries the last plan's stops again, from the robot's new state. It searches only
if that fails, or if the table prefers another first stop. A cone needs no new distance field,
since A* goes round it.
"""
