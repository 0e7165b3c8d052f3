"""The solvers that race on the library's instances.

Each is a module with `prepare(problem, setting, gap, limit)`, which builds its models and returns the
function to time. That returns a dict with the best `objective`, or None, and whether it is `proved`.
"""
