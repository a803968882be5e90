"""The default algorithm: prices for a bound and for guidance, then ants, then annealing."""
