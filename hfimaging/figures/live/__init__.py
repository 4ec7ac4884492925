"""The page of a running test. Each topic is summarised as JSON (its digest), and `view` combines the digests."""
