"""What every request passes: the key check, limits, the log, and errors as problem documents."""
