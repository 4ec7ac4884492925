"""Runs of a method on pinned inputs, and their results."""
