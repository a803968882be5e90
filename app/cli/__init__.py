"""The `chargeplan` command: one module a subcommand."""
