"""What a worker does afterwards: who goes first, and what is worth waiting for."""
