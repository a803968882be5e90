"""The HTTP routes, keys, dashboard, file import and export, and the command line."""
