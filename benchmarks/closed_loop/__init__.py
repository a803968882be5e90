"""A live site in Caltech's ACN-Sim, beside that package's own rules."""
