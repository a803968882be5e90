"""What is in Redis: jobs, stations, keys and queues, and the transactions that change them."""
