"""Acoustic emissions, from raw records to located events, their sources and the fracture that they outline."""
