"""From a table to a series over time: prices, the building's load, or solar."""
