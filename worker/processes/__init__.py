"""The processes behind the queues: their supervisor, RQ's workers, the sweeper and the embedded server."""
