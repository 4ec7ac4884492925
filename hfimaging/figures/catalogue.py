"""Each method's page, found by its name: `fronts` has `hfimaging.figures.fronts.PAGE`."""

from importlib import import_module

from hfimaging.figures.page import Page
from inversion.methods.catalogue import METHODS

PAGES: dict[str, Page] = {name: import_module(f"hfimaging.figures.{name}").PAGE for name in METHODS}
