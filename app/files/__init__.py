"""Files in and out: the reader of tables, and the CSV and pictures of a schedule."""
