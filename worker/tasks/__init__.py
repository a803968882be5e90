"""What a queue runs."""
