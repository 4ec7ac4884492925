"""A test while it runs: files that grow, and what can be said of them so far."""
