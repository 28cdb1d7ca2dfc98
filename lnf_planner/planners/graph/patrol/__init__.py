"""Patrols without end on a graph: a first part, and a lap that repeats.

The planner shares out the posts as closed tours, one for each robot, that are short and of
about equal length. The first part does the one-off tasks, and brings each robot to its tour.
Both parts are then planned like any other mission, with a time window for each visit that has a
deadline. If tours cannot keep the deadlines, a fleet of up to six robots gets one long plan
instead, which is cut where it repeats.
"""
