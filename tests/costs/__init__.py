"""The cost of the worst requests."""
