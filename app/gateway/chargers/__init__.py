"""The gateway's side towards a charger: its socket, its set-up, its profiles, and its back end."""
