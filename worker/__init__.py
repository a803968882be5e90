"""Everything in or behind Redis: job and station records, the queues, tasks and the supervisor."""
