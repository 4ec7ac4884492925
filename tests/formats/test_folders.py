"""Whole folders and zips, and whether their files make sense together."""

import io
import shutil
import zipfile

import pytest

from inversion import InputError, read_folder
from inversion.formats import limits
from tests.samples import DESCRIPTION, read, refusal


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for path, data in files.items():
            archive.writestr(path, data)
    return content.getvalue()


def change(folder, name, old, new):
    text = (folder / name).read_text()
    assert old in text
    return {name: text.replace(old, new, 1)}


def test_a_zip_of_the_folder_is_the_folder(folder, tmp_path):
    (folder / "__MACOSX").mkdir()
    (folder / "__MACOSX" / "picks.csv").write_bytes(b"\0")
    from_zip = read_folder(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "block"))
    assert from_zip.name == "Small block"
    assert from_zip.picks.time.tolist() == read_folder(folder).picks.time.tolist()


@pytest.mark.parametrize(
    "path", ["../escaped.txt", "/tmp/escaped.txt", "a/../../escaped.txt", "C:\\escaped.txt", "..\\escaped.txt"]
)
def test_zip_paths_cannot_escape(tmp_path, path):
    assert "leads out of the zip" in refusal(tmp_path / "in", {"all.zip": zipped({path: "x"})})
    assert not list(tmp_path.rglob("escaped.txt"))


def test_zips_that_nest_or_expand_too_far_are_refused(tmp_path, monkeypatch):
    nested = zipped({"notes.md": "x"})
    for _ in range(limits.ZIP_DEPTH):
        nested = zipped({"inner.zip": nested})
    assert "nested more than 3 deep" in refusal(tmp_path, {"all.zip": nested})
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 10_000)
    assert "would unpack to 2 MB" in refusal(tmp_path, {"all.zip": zipped({"zeros": bytes(2_000_000)})})


def test_a_cut_off_zip_is_refused(tmp_path):
    assert "all.zip: It is damaged" in refusal(tmp_path, {"all.zip": zipped({"a.md": "x" * 99})[:-30]})


def test_two_experiments_at_once_are_refused_but_a_deeper_copy_is_not(folder, tmp_path):
    _, warned = read(folder, {"old/picks.csv": "rubbish"})
    assert "old/picks.csv: It is kept as an attachment" in warned
    shutil.copytree(folder, tmp_path / "second")
    assert "one experiment at a time" in refusal(tmp_path)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere: There is no such folder"):
        read_folder(tmp_path / "nowhere")


def test_only_the_wanted_records_can_stand_in_the_way(folder):
    (folder / "pressure.csv").write_text("time_s,P1,P2\n0,1,2\n")
    assert len(read_folder(folder, only=["picks"]).picks) == 6 * 180


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("picks.csv", "time_us\n", "time_us\n1,40,1,fluid,PdP,40\n", "picks.csv, line 2: There is no source 40."),
        ("picks.csv", "time_us", "time_ms", "Check the units of the picks"),
        ("picks.csv", "time_us\n", "time_us\n9,1,1,fluid,PdP,404967\n", "line 2: 4.05e+05 µs is far too late"),
        ("transducers.csv", "x_mm,y_mm,z_mm", "x_m,y_m,z_m", "Check the units"),
        (
            "transducers.csv",
            "source,1,125",
            "source,1,-125",
            "line 2: Source 1 at (-125, 197, 250) mm is outside the block",
        ),
        ("transducers.csv", "source,2,", "source,1,", "line 3: This gives source 1 again"),
        ("experiment.toml", "[125, 125, 126]", "[125, 125, 326]", "The notch at (125, 125, 326) mm is outside"),
        ("experiment.toml", "6000.0", "6.0", "experiment.toml, line 8: vp_m_s: 6 m/s is outside 100 to 20000 m/s"),
        ("experiment.toml", "6000.0", "6000,5", "line 8: Expected newline"),
        ("experiment.toml", "6000.0", "6000 m/s", "Put the unit in the name"),
        ("experiment.toml", '"Small block"', "“Small block”", "Use straight quotes"),
        ("experiment.toml", "vp_m_s", "vp", "line 8: vp: The unit is missing"),
        ("experiment.toml", "dip_std_deg = 5", "dip_std_deg = 0", "line 15: dip_std_deg: 0 ° is outside"),
    ],
)
def test_nonsense_is_refused_with_its_place(folder, name, old, new, expected):
    assert expected in refusal(folder, change(folder, name, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        (
            "picks.csv",
            "time_us\n",
            "time_us\n9,1,1,fluid,PdP,20\n",
            "line 2: 20 µs is before the direct wave could arrive (41.67 µs)",
        ),
        ("sequences.csv", "3,30", "3,3", "line 4: Sequence 3 is earlier than the one before"),
        ("experiment.toml", "picking_error_us", "piking_error_us", "Did you mean picking_error_us?"),
        ("experiment.toml", "[acoustics]", "[acoustic]", "Did you mean [acoustics]?"),
    ],
)
def test_doubts_are_warned_of(folder, name, old, new, expected):
    assert expected in read(folder, change(folder, name, old, new))[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_description_in_any_encoding_case_and_unit(tmp_path, encoding):
    text = DESCRIPTION.replace("Small", "Grès").replace("[rock]", "[Rock]").replace("vp_m_s = 6000.0", 'Vp_km_s = "6"')
    experiment, _ = read(tmp_path, {"experiment.toml": text.replace("\n", "\r\n").encode(encoding)})
    assert (experiment.name, experiment.rock.vp) == ("Grès block", 6000)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "table = {{ {} = 1 }}"])
def test_a_very_long_dotted_key_is_refused_before_it_is_parsed(tmp_path, line):
    message = refusal(tmp_path, {"experiment.toml": 'name = "A"\n' + line.format(".".join("a" * 20_000))})
    assert "experiment.toml, line 2" in message and "more than 20 parts" in message
