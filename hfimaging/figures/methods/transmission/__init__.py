"""The result page of `transmission`."""

from typing import Any

from hfimaging.figures import channels
from hfimaging.figures.methods.transmission import account
from hfimaging.figures.methods.transmission.history import (
    beside,
    p_across,
    printed,
    s_across,
    strips,
    width_through_time,
)
from hfimaging.figures.methods.transmission.maps import agreement, amplitude_map, has_extent, width_map, width_profile
from hfimaging.figures.methods.transmission.words import conclusion, quoted
from hfimaging.figures.page import Page, panel
from hfimaging.figures.timeline import Timeline
from inversion.methods.transmission.pairs import ACROSS, BESIDE, paths, widths_of


def _has(path: str, phase: str = "PS") -> dict[str, Any]:
    return {"applies": lambda result: len(paths(result, path, phase)) > 0}


HAS_WIDTHS: dict[str, Any] = {"applies": lambda result: len(widths_of(result)) > 0}

PAGE = Page(
    conclusion=conclusion,
    account=account.sentences,
    quoted=quoted,
    picture="amplitude-map",
    controls=lambda result: [Timeline(rows := result.tables["transmission"]).slider(rows["sequence"].max())],
    sections={
        "Maps": [
            panel(
                amplitude_map,
                "Amplitude of P waves",
                "Each dot is where a facing pair’s path crosses the fracture’s plane.",
                "sequence",
                shape="square",
                applies=lambda result: len(paths(result, ACROSS, "P")) > 0 and has_extent(result),
            ),
            panel(
                width_map,
                "Width",
                "Widths are in µm. The model is a layer of fluid between two half-spaces of rock.",
                "sequence",
                shape="square",
                applies=lambda result: len(widths_of(result)) > 0 and has_extent(result),
            ),
            panel(
                agreement,
                "Against the fronts from diffraction",
                "A filled fracture hardly weakens P waves, so amplitudes show only a dry or a wide fracture.",
                shape="table",
                applies=lambda result: "agreement" in result.tables,
            ),
        ],
        "Width": [
            panel(
                width_through_time,
                "Width through time",
                "Each curve is one pair of facing P transducers.",
                **HAS_WIDTHS,
            ),
            panel(
                width_profile,
                "Width against radius",
                "Bars are twice the error from noise, the size of the Fresnel zone, and the fluid’s properties.",
                "sequence",
                **HAS_WIDTHS,
            ),
        ],
        "Amplitude": [
            panel(
                p_across,
                "P waves across the fracture",
                "A dry fracture stops them, and fluid lets them through again.",
                **_has(ACROSS, "P"),
            ),
            panel(
                s_across,
                "S waves across the fracture",
                "Fluid carries no shear, so they stay weak.",
                **_has(ACROSS, "S"),
            ),
            panel(
                beside, "Waves beside the fracture", "A loss here may mean damage around the fracture.", **_has(BESIDE)
            ),
        ],
        "The rig": channels.PANELS[:1],
    },
    printed=printed,
    movie=("width-map", "width-through-time"),
    tables={
        "transmission": "Each facing pair’s amplitude ratio and width",
        "agreement": "How often the thresholds and the fronts agree",
        "plane": "The fracture’s plane that the paths were taken to cross",
        "diffraction_fronts": "The most probable fronts of the result that it builds on",
        "channels": channels.TABLES["channels"],
    },
    strips=strips,
)
