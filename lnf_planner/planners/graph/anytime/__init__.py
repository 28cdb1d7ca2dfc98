"""The anytime planner: a first plan at once, then better ones, with a lower bound.

1. Expand the mission. Each requirement becomes a list of ways to meet it. A way is a set of
   visits and keep-outs, whose times are tied by a simple temporal network. `!b U a` is a visit
   to `a`, and a keep-out of `b` that ends no sooner. `G F[0,20] p` is a row of visits at most
   21 steps apart.
2. Route. A vehicle routing search picks one way for each requirement, a robot for each visit,
   and the order of each robot's visits. It removes strings of visits and inserts them again,
   under simulated annealing. It keeps the time windows and the network, and ignores conflicts.
3. Find paths. Each robot in turn gets its path by space-time A* over safe intervals, against a
   reservation table that holds every conflict rule. A robot with no clear path takes the one
   with the fewest conflicts. In a dense crowd, all paths are first drafted step by step, by
   priority inheritance with backtracking (PIBT).
4. Repair and improve. Large neighbourhood search replans up to eight robots that are in one
   another's way. It keeps a change that leaves fewer conflicts and, once there are none, one
   that costs less.

Steps 2 to 4 repeat, and the two cores join their gains after each round. If they give no plan,
the mission is expanded anew, up to six times. Routing then adds time for detours, and every other
expansion also decides on which side of each keep-out a visit lies.

The bound uses only the visits that every plan must make, and each edge's lowest cost. It is the
best of several classical bounds for vehicle routing: shortest paths, an assignment, a spanning
tree, the dynamic program of Held and Karp for up to 13 tasks, and a Lagrangian bound.

The planner has stalled after 400 rounds, or when its last rounds have gained less than 0.1%. It
looks back over one round for each requirement, but at least 10 and at most 60. With a time
limit it then goes on wherever the exact search cannot.
"""
