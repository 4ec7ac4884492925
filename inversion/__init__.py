"""The science of hfimaging: read a folder, run a method, look at a DataFrame."""

from typing import TYPE_CHECKING, Any

from inversion.common.problems import InputError, InputWarning

if TYPE_CHECKING:
    from inversion.notebook import analyze, read_folder

__all__ = ["InputError", "InputWarning", "analyze", "read_folder"]


def __getattr__(name: str) -> Any:
    # On first use, so that importing one small module does not load Numba and pandas.
    if name in __all__:
        from inversion import notebook

        return getattr(notebook, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
