"""Plans as timelines, pictures and CSV files."""
