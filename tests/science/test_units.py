import math

import pytest

from inversion.common import units as u


@pytest.mark.parametrize(
    ("written", "like", "size"),
    [
        ("µs", u.S, 1e-6),
        ("US", u.S, 1e-6),
        ("ns", u.S, 1e-9),
        ("min", u.S, 60),
        ("MM", u.M, 1e-3),
        ("in", u.M, 0.0254),
        ("km_s", u.M_S, 1e3),
        ("ft/s", u.M_S, 0.3048),
        ("g/cm³", u.KG_M3, 1e3),
        ("psig", u.MPA, 6894.757),
        ("KPA", u.MPA, 1e3),
        ("mpa", u.MPA, 1e6),
        ("mPa_s", u.PA_S, 1e-3),
        ("cP", u.PA_S, 1e-3),
        ("bpm", u.ML_MIN, 0.158987295 / 60),
        ("bbl/min", u.ML_MIN, 0.158987295 / 60),
        ("gpm", u.ML_MIN, 3.785411784e-3 / 60),
        ("m^3/s", u.ML_MIN, 1),
        ("per_MPa", u.PER_GPA, 1e-6),
        ("psi_sqrt_in", u.MPA_SQRT_M, 6894.757 * math.sqrt(0.0254)),
        ("rad", u.DEG, 1),
    ],
)
def test_a_unit_has_its_size(written, like, size):
    assert u.size_of(written, like) == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize(
    ("written", "like"), [("kg", u.M), ("percent", u.DEG), ("", u.S), ("9**9**9", u.S), ("degC", u.S)]
)
def test_a_unit_of_another_dimension_has_none(written, like):
    assert u.size_of(written, like) is None
