"""The rules of a live station, as pure functions from a state and an event to a new state."""
