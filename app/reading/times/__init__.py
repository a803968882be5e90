"""Dates, times and zones as exports write them."""
