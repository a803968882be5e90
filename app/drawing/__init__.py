"""Plans out: timelines, pictures and CSV."""
