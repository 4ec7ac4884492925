"""What a fracture does to the waves that cross it, after Liu, Lecampion and Blum (2020), section 5.3."""
