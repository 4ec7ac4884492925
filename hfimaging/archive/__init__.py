"""Experiments, uploads and stored data."""
