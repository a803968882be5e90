"""What a site's job is made of: the wiring, the cars, the series, and the plan that answers them."""
