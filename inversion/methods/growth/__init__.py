"""The `growth` method fits a radial hydraulic fracture to a test, and forecasts one from the stated properties."""
