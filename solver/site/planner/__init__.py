"""A site as arrays, and the quick ways from those to a safe plan."""
