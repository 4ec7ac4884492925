"""Write the paragraph for a paper's methods section that says how a result was obtained, with the works to cite."""

from hfimaging.figures.page import Page
from inversion.methods.base import Result

WORKS = {
    "Aki (1965)": (
        "Aki, K. (1965). Maximum likelihood estimate of b in the formula log N = a − bM and its confidence limits. "
        "Bulletin of the Earthquake Research Institute, 43, 237–239."
    ),
    "Lecampion and Gunning (2007)": (
        "Lecampion, B. and Gunning, J. (2007). Model selection in fracture mapping from elastostatic data. "
        "International Journal of Solids and Structures, 44(5), 1391–1408."
    ),
    "Liu et al. (2020)": (
        "Liu, D., Lecampion, B. and Blum, T. (2020). Time-lapse reconstruction of the fracture front from diffracted "
        "waves arrivals in laboratory hydraulic fracture experiments. Geophysical Journal International, 223(1), "
        "180–196."
    ),
    "Masuda (2021)": (
        "Masuda, K. (2021). Changes in crack shape and saturation in laboratory-induced seismicity by water "
        "infiltration in the transversely isotropic case with vertical cracks. Preprint, Geological Survey of Japan."
    ),
    "Thomsen (1986)": "Thomsen, L. (1986). Weak elastic anisotropy. Geophysics, 51(10), 1954–1966.",
    "Wu et al. (2018)": (
        "Wu, H., Fu, P., Yang, X., Morris, J. P. and the EGS Collab Team (2018). Imaging hydraulic fracture extents "
        "and aperture using electrical resistivity tomography. Proceedings of the 43rd Workshop on Geothermal "
        "Reservoir Engineering, Stanford University."
    ),
}
SPACES = {"full": "an unbounded medium", "half": "a half-space"}


def account_of(page: Page, result: Result, software: str) -> str:
    """Return the paragraph, and under it a line for each work that it cites."""
    text = " ".join([*page.account(result), f"The analysis was made with hfimaging {software}."])
    return "\n\n".join([text, *(work for name, work in WORKS.items() if name in text)])
