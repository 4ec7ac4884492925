"""Each method's page, found by its name: `fronts` has `hfimaging.figures.methods.fronts.PAGE`."""

from importlib import import_module

from hfimaging.figures.page import Page
from inversion.common.lazy import Lazy
from inversion.methods.catalogue import METHODS

PAGES = Lazy[Page](METHODS, lambda name: import_module(f"hfimaging.figures.methods.{name}").PAGE)


def import_all() -> None:
    """For a server, before it forks: its children then share them, and no first request waits."""
    list(PAGES.values())
