"""The `fracture` method fits one curved surface, and the fronts that advance on it, to all sequences at once."""
