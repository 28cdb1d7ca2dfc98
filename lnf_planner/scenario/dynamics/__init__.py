"""One module for each `dynamics.type`, found by name: see `lnf_planner.scenario.plugins`."""
