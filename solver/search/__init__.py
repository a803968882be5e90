"""What the searches of stations and sites have in common: the clock, the best so far, progress, and the colony."""
