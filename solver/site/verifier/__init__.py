"""Checking anyone's plan, with no code of the planners."""
