"""The OCPP gateway: chargers connect to it, and it runs them by a live site's plan, through the HTTP API alone."""
