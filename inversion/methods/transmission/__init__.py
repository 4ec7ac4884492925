"""The `transmission` method measures the waves that cross a fracture (Liu, Lecampion and Blum 2020, section 5.3)."""
