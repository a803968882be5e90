"""From a table to the stays of cars."""
