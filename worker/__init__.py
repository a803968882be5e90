"""Everything in or behind Redis: the records, the tasks that queues run, and their processes."""
