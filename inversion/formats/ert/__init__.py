"""The readers of resistivity surveys: the unified format of pyGIMLi and BERT, R3t's protocol, and E4D's survey."""
