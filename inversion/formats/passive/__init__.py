"""Acoustic emissions: sensors, triggered and continuous records, picks, and the instruments' own files."""
