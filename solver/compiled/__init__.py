"""How kernels are compiled with Numba, and the SIMD vectors that they use."""
