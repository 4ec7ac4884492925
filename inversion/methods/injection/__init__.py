"""The injection line: what of the pumped fluid enters the fracture, after Liu, Lecampion and Blum (2020)."""
