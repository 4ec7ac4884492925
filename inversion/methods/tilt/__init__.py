"""The `tilt` method finds a fracture's volume, orientation and shape from tiltmeters (Lecampion and Gunning 2007)."""
