"""The `injection` method finds how much of the pumped fluid enters the fracture (Liu, Lecampion and Blum 2020)."""
