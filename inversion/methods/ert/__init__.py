"""The `ert` method finds a fracture's outline and aperture from resistivity (Wu, Fu, Yang and Morris 2018)."""
