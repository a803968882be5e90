"""Simulated cars, with which a site can be tried out."""
