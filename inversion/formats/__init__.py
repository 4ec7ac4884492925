"""Files to an Experiment: one module a format, and one table reader under them."""
