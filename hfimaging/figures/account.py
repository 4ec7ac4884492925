"""How a result was got, as a paragraph for a paper's methods, with the works to cite."""

from collections.abc import Callable

from inversion.common.words import listed
from inversion.methods.fronts.models import MODELS
from inversion.methods.seam import Result

WORKS = {
    "Liu et al. (2020)": "Liu, D., Lecampion, B. and Blum, T. (2020). Time-lapse reconstruction of the fracture front "
    "from diffracted waves arrivals in laboratory hydraulic fracture experiments.",
    "Lecampion and Gunning (2007)": "Lecampion, B. and Gunning, J. (2007). Model selection in fracture mapping from "
    "elastostatic data.",
    "Masuda (2021)": "Masuda, K. (2021). Changes in crack shape and saturation in laboratory-induced seismicity by "
    "water "
    "infiltration in the transversely isotropic case with vertical cracks.",
    "Wu et al. (2018)": "Wu, H., Fu, P., Yang, X., Morris, J. P. and the EGS Collab Team (2018). Imaging hydraulic "
    "fracture extents and aperture using electrical resistivity tomography.",
}


def _fronts(result: Result) -> str:
    fits, settings = result.tables["fronts"], result.settings
    if fits.empty:
        return "No front was found."
    models = listed([MODELS[each].title for each in sorted(set(fits["model"]))])
    noise = "Student’s t" if settings.noise == "student" else "Gaussian"
    evidence = "importance sampling" if settings.evidence == "sampled" else "Laplace’s approximation"
    return (
        f"Planar fronts were fitted to the arrival times of diffracted waves in {fits['sequence'].nunique()} "
        f"sequences, "
        f"after Liu et al. (2020), with {noise} noise of unknown level. The shapes ({models}) were ranked by their "
        f"evidence, from {evidence}."
    )


ACCOUNTS: dict[str, Callable[[Result], str]] = {
    "fronts": _fronts,
    "autopick": lambda result: (
        "Diffracted arrivals were picked automatically, on the difference of each sequence from "
        f"the intact rock. {_fronts(result)}"
    ),
    "mcmc": lambda result: (
        "The posterior of a front, fitted to diffracted arrivals after Liu et al. (2020), was sampled "
        "by Markov chain Monte Carlo."
    ),
    "velocities": lambda result: "Velocities and the rig’s delay were fitted to the onsets of the direct waves.",
    "transmission": lambda result: (
        "Widths were estimated by fitting the spectrum of each transmitted pulse, against that "
        "in intact rock, with a fluid layer between elastic half-spaces, as in Liu et al. (2020)."
    ),
    "injection": lambda result: (
        "The inflow to the fracture was found from the pressure and the compliance of the "
        "injection line, as in Liu et al. (2020)."
    ),
    "locate": lambda result: (
        "Acoustic emissions were located from their P onsets along straight rays, with Student’s t errors."
    ),
    "tilt": lambda result: (
        "Tilts were inverted for elastic dislocation sources, which were ranked by their Bayes "
        "factors, after Lecampion and Gunning (2007)."
    ),
    "cracks": lambda result: (
        "The cracks’ aspect ratio and saturation were found from strains and wave velocities, with "
        "a model of vertical cracks in a transversely isotropic solid, after Masuda (2021)."
    ),
    "ert": lambda result: (
        "The fracture’s outline and aperture were fitted to resistivity readings as a thin sheet in a "
        "given plane, by the templated inversion of Wu et al. (2018)."
    ),
}


def account_of(method: str, result: Result, software: str, settings: list[tuple[str, str]]) -> str:
    """The paragraph, and under it a line for each work."""
    text = ACCOUNTS[method](result)
    chosen = "; ".join(f"{title} = {value}" for title, value in settings if value)
    paragraph = (
        f"{text} The analysis used the method “{method}” of hfimaging {software}, with these settings: {chosen}."
    )
    return "\n\n".join([paragraph, *(work for name, work in WORKS.items() if name in text)])
