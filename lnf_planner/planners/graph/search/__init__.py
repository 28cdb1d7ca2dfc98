"""An exact search for the problem that the MILP solves.

Its lower bound holds at each step:

- The sum of the robots' cost-to-go tables ignores conflicts and coupling, and keeps only what the
  mission implies. `lagrangian` has the bound for more tasks than a table holds.
- A narrow beam's bound is never above that of the best state that it dropped.
- Two paths to one joint state have the same future, so the costlier one can go.
- A group of robots alone pays no more than it does among the others.

If time has a cost, each vertex has a second copy, on which a robot parks for good and stops paying.
`makespan` bisects among deadlines by which all robots must rest, where the MILP has a binary for
each step.

It works in four steps:

1. Decompose the mission. A requirement about one robot belongs to that robot. One that any
   single robot can meet is a shared task. Any other is coupled, and what it implies for single
   robots becomes further tasks.
2. Solve each robot alone. We take the product of its time-expanded graph with the automata of
   its formulas. A cost-to-go table then gives its least cost from each state, for each set of
   tasks still to do. That table is an admissible heuristic for step 4.
3. List task assignments, the one with the lowest bound first.
4. Run a beam search over the robots' joint states, with the conflicts and the coupled
   requirements. It is repeated with a wider beam until no dropped state could lead to a cheaper
   plan. Above three robots, only those whose best routes conflict are searched jointly
   (independence detection), and prioritised planning supplies early plans.

An ordering such as `!door U key` can make one robot wait for another, which no robot's own
heuristic sees. If orderings are the only coupled requirements and a narrow beam gives no proof,
we use branch and price.
"""
