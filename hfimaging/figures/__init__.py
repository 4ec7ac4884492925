"""Turn result tables into Plotly figures. A figure is a plain dictionary, and needs no server."""
