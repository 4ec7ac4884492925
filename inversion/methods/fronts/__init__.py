"""The `fronts` method fits fracture and fluid fronts to diffracted arrivals (Liu, Lecampion and Blum 2020)."""
