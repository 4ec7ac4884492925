"""The readers of acoustic emissions: sensors, triggered and continuous records, picks, and instruments' own files."""
