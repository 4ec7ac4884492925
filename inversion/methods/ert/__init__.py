"""A fracture's outline and aperture from electrical resistivity, after Wu, Fu, Yang and Morris (2018)."""
