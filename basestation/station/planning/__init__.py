"""When to search for routes, and whether to move to them."""
