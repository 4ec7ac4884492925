"""Small helpers that any part of the portal may use."""
