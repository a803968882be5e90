"""From a file's bytes to a table: its sheets, header, columns, numbers and units."""
