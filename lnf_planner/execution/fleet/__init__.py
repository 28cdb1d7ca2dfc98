"""Runs a plan on a graph with robots that may be late. `executive.Executive` is the way in.

A patrol is planned a round at a time, so neither memory nor the time of a replan grows. Each
post is visited once in a round. When a robot nears the end of its route, its posts are due
again, and it shares them with the robots that are idle. For `G F[0s,60s] p`, the coordinator
plans four such intervals ahead, and plans again when two are left.
"""
