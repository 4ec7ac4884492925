"""The Fresnel zone, which is the region about a straight ray that a wave of finite wavelength senses."""

import math


def fresnel_radius(wavelength: float, path_length: float) -> float:
    """Return the radius of the first Fresnel zone at the middle of a straight path."""
    return math.sqrt(wavelength * path_length / 4)
