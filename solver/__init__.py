"""Charging schedules as a library: `solve(problem, options, on_progress) -> Schedule`."""
