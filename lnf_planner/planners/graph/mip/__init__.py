"""The paper's MILP for a graph.

The paper's relaxation is weak on tasks, because a tenth of a robot can do a task by staying ten
times as long. In MILPs of up to a few thousand columns we therefore add a flow for each task,
which tracks how far that task has come. That closes most of the root gap. In larger ones it
would cost more time than it saves. `--no-assist` gives the paper's plain form, and so does
`--encoding tree`.
"""
