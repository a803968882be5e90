"""A released path to `load_all_kernels`."""

from chargeplan.solver.warm_up import warm_up_all as load_all_kernels

__all__ = ["load_all_kernels"]
