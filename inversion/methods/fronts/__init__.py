"""Fracture and fluid fronts from diffracted arrivals, after Liu, Lecampion and Blum (2020)."""
