"""A running test on one page. Each topic is digested to JSON by itself, and `view` puts the digests together."""
