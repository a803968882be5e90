"""A live site: pure rules from a state and an event to the next state."""
