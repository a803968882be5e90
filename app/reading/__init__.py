"""Files in: JSON documents, and tables of cars as people and back ends save them."""
