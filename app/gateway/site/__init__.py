"""The gateway's side towards the service: the plan, the stays, and the records of what chargers hold."""
