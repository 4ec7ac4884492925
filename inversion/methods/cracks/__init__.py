"""Crack shape and saturation from strains and wave velocities, after Masuda (2021)."""
