"""Tests that are still running: an upload whose files grow, and which workers analyse as they do."""
