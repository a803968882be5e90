"""Reading input files: JSON documents, and tables of cars as people and back ends save them."""
