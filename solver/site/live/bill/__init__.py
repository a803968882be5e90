"""A live site's bill: what its meter has counted so far, and the cap on power that follows from its aim."""
