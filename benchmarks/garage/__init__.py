"""A live site beside the load manager that it would replace, with cars that behave like cars."""
