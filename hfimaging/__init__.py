"""The hfimaging portal."""

from importlib.metadata import version

__version__ = version("hfimaging")
