"""A post-mortem scan as a table and as a mesh. The meshes are written here from the formats' own descriptions."""

import struct

import numpy as np
import pytest

from tests.samples import read, write

BLOCK = "[specimen]\nsize_mm = [250, 250, 250]\n"
CORNERS = np.array([[50, 60, 120], [200, 60, 130], [200, 190, 130], [50, 190, 120]], float)
TRIANGLES = [(0, 1, 2), (0, 2, 3)]


def text_stl(corners):
    loops = ("".join(f"vertex {x:e} {y:e} {z:e}\n" for x, y, z in corners[list(each)]) for each in TRIANGLES)
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{each}endloop\nendfacet\n" for each in loops)
    return f"solid scan\n{facets}endsolid scan\n".encode()


def binary_stl(corners):
    """Many scanners begin a binary file with the word that begins a text file."""
    facets = (struct.pack("<12fH", 0, 0, 1, *corners[list(each)].ravel(), 0) for each in TRIANGLES)
    return b"solid scan".ljust(80) + struct.pack("<I", 2) + b"".join(facets)


def ply(corners, kind="ascii", faces=((0, 1, 2, 3),)):
    lines = ["ply", f"format {kind} 1.0", "element vertex 4", *(f"property float {axis}" for axis in "xyz")]
    lines += [
        "property uchar red",
        *[f"element face {len(faces)}", "property list uchar int vertex_indices"] * bool(faces),
    ]
    head = "\n".join([*lines, "end_header", ""]).encode()
    if kind == "ascii":
        rows = [*((*each, 7) for each in corners), *((len(each), *each) for each in faces)]
        return head + "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
    order = "<" if "little" in kind else ">"
    vertices = b"".join(struct.pack(f"{order}3fB", *each, 7) for each in corners)
    return head + vertices + b"".join(struct.pack(f"{order}B{len(each)}i", len(each), *each) for each in faces)


MESHES = {
    "text STL": ("stl", text_stl),
    "binary STL": ("STL", binary_stl),
    "text PLY": ("ply", ply),
    "little-endian PLY": ("ply", lambda corners: ply(corners, "binary_little_endian", TRIANGLES)),
    "big-endian PLY": ("ply", lambda corners: ply(corners, "binary_big_endian")),
}


def scanned(folder, name, content, description=BLOCK):
    experiment, warnings = read(write(folder, {"experiment.toml": description, name: content}))
    return experiment.postmortem, warnings


@pytest.mark.parametrize("per_mm", [1, 1e-3])
@pytest.mark.parametrize("kind", MESHES)
def test_a_mesh_gives_points_on_its_faces_in_metres(tmp_path, kind, per_mm):
    suffix, writer = MESHES[kind]
    scan, said = scanned(tmp_path, f"postmortem.{suffix}", writer(per_mm * CORNERS))
    x, y, z = 1e3 * scan.position.T
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((50, 200, 60, 190), abs=1e-3)
    assert z == pytest.approx(120 + (x - 50) / 15, abs=1e-3)
    assert (x.mean(), y.mean(), said) == (pytest.approx(125, abs=3), pytest.approx(125, abs=3), "")


def test_a_cloud_of_points_and_a_table_are_read_as_they_are(tmp_path):
    table = "X (cm);Y (cm);Z (cm)\n" + "".join(";".join(f"{each / 10:.1f}" for each in row) + "\n" for row in CORNERS)
    for name, content in (("post-mortem.ply", ply(CORNERS, faces=())), ("Postmortem.csv", table.replace(".", ","))):
        found = scanned(tmp_path / name[-3:], name, content)[0].position
        assert np.array(sorted(found.tolist())) == pytest.approx(1e-3 * np.array(sorted(CORNERS.tolist())))


def test_another_unit_is_given_as_a_hint(tmp_path):
    scan = scanned(tmp_path, "postmortem.stl", text_stl(CORNERS / 25.4), f'{BLOCK}[postmortem]\nunit = "in"')[0]
    assert scan.position[:, 0].max() == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("postmortem.stl", binary_stl(CORNERS)[:-20], "Export the scan again"),
        ("postmortem.stl", text_stl(CORNERS)[:-40], "Export the scan again"),
        ("postmortem.ply", ply(CORNERS, "binary_little_endian")[:-30], "Export the scan again"),
        ("postmortem.ply", b"not a mesh", "cannot be read as PLY"),
        ("postmortem.csv", "x_mm,y_mm\n1,2\n3,4\n5,6\n", "z"),
    ],
    ids=range(5),
)
def test_a_faulty_scan_is_kept_as_an_attachment_with_the_reason(tmp_path, name, content, words):
    scan, said = scanned(tmp_path, name, content)
    assert scan is None
    assert name in said and "kept as an attachment" in said and words in said


def test_a_scan_in_another_frame_is_doubted(tmp_path):
    assert "outside the specimen" in scanned(tmp_path, "postmortem.stl", text_stl(CORNERS - 300))[1]
