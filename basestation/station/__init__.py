"""The decisions: estimates, jobs, triggers, policy and rollouts.

`core.Station` and all below it have no threads and read no clock. `service.Service` gives them both.
"""
