"""The OCPP gateway, in real time, with real sockets, the real service and a real Redis."""
