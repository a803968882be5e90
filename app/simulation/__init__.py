"""Stand-ins for real cars, with which a site can be tried out."""
