"""From a table to a series over time: prices, or the building's load."""
