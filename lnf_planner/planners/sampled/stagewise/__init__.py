"""A search through the steps in order, whose cost-to-go bounds come from searches of their own.

A `stage` is one step of the model, and `cells` and `modes` are its discrete choices. `layers` runs
the mission over them. `runs` of modes are solved by `active_set`, with costs from `ellipsoids` and
constraints from `rows`. `trials` expand the `entries` of a `forest` of searches, and `routes` give
it `slopes`.
"""
