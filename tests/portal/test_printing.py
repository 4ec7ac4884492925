"""A run's files for a paper or a talk, each opened by a reader of its format."""

import io
import re
import zipfile
from xml.etree import ElementTree

import av
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkMassProperties, vtkTriangleFilter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from hfimaging.figures.evidence import UNDECIDED, factor_axis
from hfimaging.figures.plotting import INK, axis, figure, inert, line
from hfimaging.outputs import print_tables
from hfimaging.outputs.paper import figure_file
from hfimaging.outputs.printing.style import Style
from tests import samples
from tests.portal.helpers import finished_run, imported
from tests.system.processes import hfimaging

pytestmark = pytest.mark.any_database

RADII_MM, TIMES = np.arange(45, 75, 5), np.arange(10, 70, 10)
HOSTILE = r"=1+1 <b>$\frac{a$ \input{x} 50% & _"


def texts_of(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_a_figure_has_the_asked_size_its_runs_name_and_its_data(viewer, run):
    def get(name, **query):
        return viewer.get(f"/runs/{run.pk}/figures/{name}", query)

    svg = get("footprints", kind="svg", width_mm=140, font_pt=9, sequence=5)
    assert svg["Content-Disposition"] == 'attachment; filename="small-block-run1-footprints.svg"'
    assert float(ElementTree.fromstring(svg.content).get("width")[:-2]) == pytest.approx(140 / 25.4 * 72)
    assert set(re.findall(r"font(?:-size)?: ([\d.]+)px", svg.text)) == {"9"}
    assert {f"{time} s" for time in TIMES} <= set(texts_of(svg.content))
    assert Image.open(io.BytesIO(get("size", kind="png").content)).width == round(89 / 25.4 * 600)
    assert re.search(rb"/MediaBox \[ 0 0 252\.28", get("size", kind="pdf").content)
    data = pd.read_csv(io.BytesIO(get("size", kind="csv").content)).query("series == 'Fracture front'")
    assert data["Time (s)"].tolist() == TIMES.tolist()
    assert (np.abs(data["Radius (mm)"] - RADII_MM) < data["error"]).all()
    assert [get("size", **each).status_code for each in ({"kind": "gif"}, {"kind": "pdf", "font_pt": "nan"})] == [
        400
    ] * 2


def test_the_tables_are_rounded_to_their_errors_in_every_format(viewer, run):
    def get(name):
        return viewer.get(f"/runs/{run.pk}/print/{name}", {"model": "M2"})

    rows = pd.read_csv(io.BytesIO(get("table.csv").content), dtype=str).query("Front == 'Fracture'")
    radii, errors = rows["Radius (mm)"], rows["Error of Radius (mm)"]
    assert radii.astype(float).tolist() == pytest.approx(RADII_MM, abs=2)
    assert [len(each.partition(".")[2]) for each in radii] == [len(each.partition(".")[2]) for each in errors]
    assert max(len(each.replace(".", "").lstrip("0")) for each in errors) <= 2
    sheet = openpyxl.load_workbook(io.BytesIO(get("tables.xlsx").content)).worksheets[0]
    assert [cell.value for cell in sheet["E"][:2]] == ["Radius (mm)", float(radii.iloc[0])]
    assert rf"1 & 10 & Fracture & M2 & {radii.iloc[0]} $\pm$ {errors.iloc[0]} &" in get("table.tex").text
    methods = get("methods.txt").text
    assert all(each in methods for each in ("6 sequences", "Liu, D., Lecampion", f"hfimaging {run.software}"))
    assert "=" not in methods and "Student" not in methods


def test_users_text_stays_text_in_print():
    drawn = figure([line([0, 1], [0, 1], inert(HOSTILE), INK)], xaxis=axis("t<sub>mk</sub>"), yaxis=axis("y"))
    assert {HOSTILE, "tₘₖ"} <= set(texts_of(figure_file(drawn, "svg", Style(183))))
    assert figure_file(drawn, "csv", Style()).decode().splitlines()[1].startswith("'=1+1")
    table = print_tables.PrintTable(HOSTILE, ["Name", "Value"], [[HOSTILE, "−1.50 ± 0.02"]])
    assert print_tables.as_csv(table).splitlines()[1] == f"'{HOSTILE},-1.50,0.02"
    cell = openpyxl.load_workbook(io.BytesIO(print_tables.as_workbook({"a": table}, []))).worksheets[0]["A2"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")
    latex = print_tables.as_latex(table, ["one\n\\input{x}"])
    assert not re.search(r"^[^%\n]*\\(input|frac)", latex, re.MULTILINE)
    assert r"50\% \& \_" in latex


@pytest.mark.slow
def test_the_movie_plays_and_its_front_grows(viewer, run):
    with av.open(io.BytesIO(viewer.get(f"/runs/{run.pk}/print/growth.mp4").content)) as movie:
        stream = movie.streams.video[0]
        assert (stream.codec_context.name, stream.pix_fmt, stream.width, stream.height) == (
            "h264",
            "yuv420p",
            1280,
            720,
        )
        # These are FFmpeg's numbers for BT.709, which players assume for a tagged HD picture.
        assert (stream.codec_context.colorspace, stream.codec_context.color_primaries) == (1, 1)
        frames = [each.to_ndarray(format="rgb24") for index, each in enumerate(movie.decode(stream)) if not index % 15]
    # The diffractors are amber, and lie on the front.
    amber = [np.argwhere(np.abs(each[100:, :720].astype(int) - (230, 159, 0)).max(axis=2) < 60) for each in frames[:6]]
    spans = np.array([np.ptp(each[:, 1]) for each in amber])
    assert spans / spans[0] == pytest.approx(RADII_MM / 45, rel=0.08)


def test_vtk_reads_the_series(viewer, lab, recorded_folder, tmp_path):
    def read(path):
        (reader := vtkXMLPolyDataReader()).SetFileName(str(tmp_path / path))
        reader.Update()
        return reader.GetOutput()

    def series(name):
        return {
            float(each.get("timestep")): read(each.get("file"))
            for each in ElementTree.parse(tmp_path / name).iter("DataSet")
        }

    experiment = imported(lab, recorded_folder).experiment
    imported(
        lab,
        samples.write(tmp_path / "more", {"emissions.csv": "time_s,x_mm,y_mm,z_mm\n5,100,110,120\n50,1,2,3\n"}),
        experiment,
    )
    for run in (finished_run(lab, experiment), finished_run(lab, experiment, "transmission")):
        zipfile.ZipFile(io.BytesIO(viewer.get(f"/runs/{run.pk}/print/paraview.zip").getvalue())).extractall(tmp_path)
    fronts = series("fronts.pvd")
    assert list(fronts) == TIMES.tolist()
    (triangles := vtkTriangleFilter()).SetInputData(fronts[60])
    (mass := vtkMassProperties()).SetInputConnection(triangles.GetOutputPort())
    radii = np.unique(vtk_to_numpy(fronts[60].GetPointData().GetArray("radius_m")))
    assert radii.max() == pytest.approx(0.070, abs=0.002)
    assert mass.GetSurfaceArea() == pytest.approx(np.pi * (radii**2).sum(), rel=0.01)
    assert (read("transducers.vtp").GetNumberOfVerts(), read("block.vtp").GetNumberOfLines()) == (64, 12)
    first, *_, last = series("events.pvd").values()
    assert (first.GetPoint(0), last.GetNumberOfPoints()) == (pytest.approx((0.1, 0.11, 0.12)), 2)
    assert series("widths.pvd")[60].GetPointData().GetArray("width_m").GetNumberOfTuples() > 4


@pytest.mark.slow
def test_analyze_writes_them_with_no_server(small_folder, tmp_path):
    options = ["--figures", "svg", "--width-mm", "183", "--show", "sequence=2", "--paraview"]
    hfimaging("analyze", small_folder, "--out", tmp_path, *options).check_returncode()
    assert len(list((tmp_path / "figures").glob("small-block-fronts-*.svg"))) > 10
    assert "Footprints. Sequence 2, fracture front" in (tmp_path / "small-block-fronts-captions.txt").read_text()
    assert (tmp_path / "paraview" / "fronts.pvd").exists() and (
        tmp_path / "tables" / "small-block-fronts.xlsx"
    ).exists()


def test_the_undecided_band_stays_visible_beside_a_huge_factor():
    low, high = factor_axis(np.log(10) * np.array([-350, 0, 2]))["range"]
    assert (UNDECIDED["y1"] - UNDECIDED["y0"]) / (high - low) > 0.15
