"""An `ert` result in sentences."""

from hfimaging.figures.ert.view import View, label
from inversion.common.labels import significant, with_error
from inversion.methods.ert.verdict import FRACTURE, INSIGNIFICANT, MOST_LEFT
from inversion.methods.seam import Result


def conclusion(result: Result) -> str:
    view = View(result, {})
    fit, summary, (unit, size), (thin, thickness) = view.fit, view.summary, view.unit, view.aperture_unit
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
    a, b = (with_error(fit[f"{name}_m"] / size, fit[f"{name}_std_m"] / size) for name in "ab")
    aperture = with_error(fit["mean_aperture_m"] / thickness, fit["mean_aperture_std_m"] / thickness)
    shape = (
        f"a mean aperture of {aperture} {thin} ({label(view.gaussians)})"
        if view.gaussians
        else f"a uniform aperture of {aperture} {thin}"
    )
    return (
        f"A {summary['fluid']} fracture with semi-axes of {a} and {b} {unit} and {shape} "
        f"brings χ² from {significant(summary['intact_chi_squared'], 3)} to {fit['chi_squared']:.2f}.{rock}"
    )
