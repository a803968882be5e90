"""A site: a car park in amps, phases, fuses and prices."""
