"""Chargers with faults, a back end, and a judge, for the gateway's tests and benchmarks."""
