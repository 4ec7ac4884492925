"""Redraw the portal's figures with Matplotlib, at a journal's size and without a browser.

This package reads only the part of Plotly's schema that `hfimaging.figures` writes. The modules `style` and `words` do
not import Matplotlib.
"""
