"""Find each method's page by its name. The page of `fronts` is `hfimaging.figures.methods.fronts.PAGE`."""

from importlib import import_module

from hfimaging.figures.page import Page
from inversion.common.lazy import Lazy
from inversion.methods.catalogue import METHODS

PAGES = Lazy[Page](METHODS, lambda name: import_module(f"hfimaging.figures.methods.{name}").PAGE)


def import_all() -> None:
    """Import every page. A server calls this before it forks, so that no first request waits for an import."""
    list(PAGES.values())
