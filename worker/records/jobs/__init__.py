"""The records of jobs, and whose turn it is."""
