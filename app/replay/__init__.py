"""Playing an export through a live station or site."""
