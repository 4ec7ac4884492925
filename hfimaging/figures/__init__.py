"""Tables to Plotly figures: one package a method. Figures are plain dictionaries, and need no server."""
