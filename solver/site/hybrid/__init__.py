"""`hybrid` for sites: prices from a relaxation, then annealing."""
