"""Several robots in one sampled system.

`groups` gives the bound and `neighbourhood` the plans. Both run the compiled branch and bound of
`tree` on the problem's `rows` and `tables`. It splits each `node` as `branching` says, solves it by
the `dual` active-set method, and keeps it in a `store`. Where one robot is too hard for that,
`alone` asks the planners for one robot. `run` shares out the time.
"""
