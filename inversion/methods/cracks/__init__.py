"""The `cracks` method finds the shape and saturation of cracks from strains and wave velocities (Masuda 2021)."""
