"""What meters tell of cars and of the building."""
