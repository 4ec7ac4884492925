"""The hfimaging portal, and its results in a notebook."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hfimaging.notebook.analysis import Analysis, analyze
    from hfimaging.notebook.campaign import analyze_campaign
    from hfimaging.notebook.portal import Portal
    from inversion import read_folder

    __version__: str

__all__ = ["Analysis", "Portal", "analyze", "analyze_campaign", "read_folder"]
_HOMES = {
    "Portal": "hfimaging.notebook.portal",
    "analyze_campaign": "hfimaging.notebook.campaign",
    "read_folder": "inversion",
}


def __getattr__(name: str) -> Any:
    # Each name is imported on first use, so that `hfimaging --help` loads none of the science.
    from importlib import import_module

    if name == "__version__":
        globals()[name] = import_module("importlib.metadata").version("hfimaging")
        return globals()[name]
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, "hfimaging.notebook.analysis")), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
