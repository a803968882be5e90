"""Making the plan safe and whole again after an event, before it is answered."""
