"""OCPP as chargers really speak it: frames, and the messages of each version."""
