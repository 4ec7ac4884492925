"""Fracture volume, orientation and shape from tiltmeters, after Lecampion and Gunning (2007)."""
