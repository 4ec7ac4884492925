"""The portal's figures drawn again by Matplotlib, at a journal's size, with no browser.

It reads the part of Plotly's schema that `hfimaging.figures` writes. `style` and `words` do not import Matplotlib.
"""
