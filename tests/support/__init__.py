"""What the tests and the benchmarks share: real processes, generated cases, and exact solvers."""
