"""Tests that are still running. Each is an upload whose files grow, and workers analyse them as they arrive."""
