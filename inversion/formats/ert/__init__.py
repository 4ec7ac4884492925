"""Resistivity surveys: the unified format of pyGIMLi and BERT, and R3t's protocol."""
