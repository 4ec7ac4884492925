"""Describe an `ert` result in sentences."""

from hfimaging.figures.methods.ert.view import View, label
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, quoted_from
from inversion.common.labels import significant
from inversion.methods.base import Result
from inversion.methods.ert.verdict import FRACTURE, INSIGNIFICANT, MOST_LEFT


def quoted(result: Result) -> dict[str, Quoted]:
    view = View(result, {})
    if view.summary["verdict"] != FRACTURE:
        return {}
    fit, (unit, size), (thin, thickness), meaning = view.fit, view.unit, view.aperture_unit, STANDARD_DEVIATION
    return {
        "a": quoted_from(fit, "Long semi-axis", "a_m a_std_m", unit, 1 / size, meaning),
        "b": quoted_from(fit, "Short semi-axis", "b_m b_std_m", unit, 1 / size, meaning),
        "aperture": quoted_from(
            fit, "Mean aperture", "mean_aperture_m mean_aperture_std_m", thin, 1 / thickness, meaning
        ),
    }


def conclusion(result: Result) -> str:
    view = View(result, {})
    fit, summary = view.fit, view.summary
    rock = ""
    if summary["host"] == "heterogeneous":
        rock = (
            f" The rock’s 3D image fits the baseline to {significant(100 * summary['baseline_misfit'])} % in "
            "the median, "
            f"with χ² {summary['baseline_chi_squared']:.2f}."
        )
    if summary["verdict"] == INSIGNIFICANT:
        return f"No fracture is seen in this plane: the template is not significantly better than intact rock.{rock}"
    if summary["verdict"] != FRACTURE:
        fault = f"misses the readings by {fit['noise_ratio']:.1f} times their errors"
        if summary["share_unexplained"] > MOST_LEFT:
            fault = f"leaves {100 * summary['share_unexplained']:.0f} % of the pattern in the readings unexplained"
        return (
            f"A fracture in this plane is a poor fit: the best template {fault}, so its numbers describe nothing "
            f"real.{rock}"
        )
    a, b, aperture = quoted(result).values()
    shape = (
        f"a mean aperture of {aperture} ({label(view.gaussians)})"
        if view.gaussians
        else f"a uniform aperture of {aperture}"
    )
    return (
        f"A {summary['fluid']} fracture with semi-axes of {a.number} and {b} and {shape} "
        f"brings χ² from {significant(summary['intact_chi_squared'], 3)} to {fit['chi_squared']:.2f}.{rock}"
    )
