"""Synthetic experiments for the demo and the tests."""
