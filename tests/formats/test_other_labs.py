"""Text files as other laboratories write them, and the account of what was read."""

import io
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

from hfimaging.cli import app
from inversion.formats.files import list_files
from inversion.formats.folder import read_files
from inversion.formats.reading import Reading
from inversion.methods.catalogue import SETTINGS
from tests.samples import read, refusal, write


def rows(header, row, count=12):
    return "\n".join([header, *(row(n) for n in range(count))]) + "\n"


def channels(folder, text, name="log.csv"):
    return {each.name: each for each in read(folder, {name: text})[0].logs}


@pytest.mark.parametrize(
    "unit", ["RN", "Nm", "NM", "mS", "uS", "S", "pH", "ppm", "Hz", "mH", "kW", "rpm", "at", "a", "TS", "dB"]
)
def test_a_unit_that_is_not_surely_known_stays_as_written(tmp_path, unit):
    channel = channels(tmp_path, rows(f"time (s),Probe ({unit})", lambda n: f"{n},{n * n}"))["Probe"]
    assert channel.unit == unit and channel.values[3] == 9


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("nm", 1e-9),
        ("ms", 1e-3),
        ("MN", 1e6),
        ("KN", 1e3),
        ("PSI", 6894.757),
        ("N/mm²", 1e6),
        ("ML/MIN", 1e-6 / 60),
        ("bar g", 1e5),
    ],
)
def test_a_sure_unit_is_still_converted(tmp_path, unit, size):
    channel = channels(tmp_path, rows(f"time (s),Load ({unit})", lambda n: f"{n},{n % 5}"))["Load"]
    assert channel.values[1] == pytest.approx(size)


@pytest.mark.parametrize("rival", ["Elapsed Cycles", "Elapsed", "Elapsed Time (s)"])
def test_the_time_is_the_column_that_has_its_unit_and_goes_on(tmp_path, rival):
    force = channels(tmp_path, rows(f"Total Time (s),{rival},Force (kN)", lambda n: f"{n / 10},{n % 3},{n}"))["Force"]
    assert force.time == pytest.approx(np.arange(12) / 10)


@pytest.mark.parametrize(
    "stamp", ["20250317 0912{:02}", "20250317T0912{:02}.0", "202503170912{:02}", "20250317 09:12:{:02}"]
)
def test_a_compact_stamp_is_a_date_and_a_time(tmp_path, stamp):
    experiment, _ = read(tmp_path, {"pressure.csv": rows("time,pressure_bar", lambda n: f"{stamp.format(4 * n)},{n}")})
    assert experiment.pressure.time[-1] == 44 and str(experiment.started) == "2025-03-17 09:12:00"


def test_a_recorders_names_and_units_come_from_the_rows_that_hold_them(tmp_path):
    header = "Model\tGP10\nCh\t01\t01\t02\nTag\tJack\tJack\t\nUnit\tbar\tbar\t°C\nKind\tMin\tMax\tInst\nSampling Data"
    found = channels(
        tmp_path,
        rows(header, lambda n: f"2025/04/02 09:30:{n:02}\t{n}\t{n + 1}\t{999999999 if n == 4 else 20}"),
        "a.GTD",
    )
    assert {name: each.unit for name, each in found.items()} == {"Jack Min": "Pa", "Jack Max": "Pa", "02": "°C"}
    assert found["Jack Max"].values[0] == 1e5 and np.isnan(found["02"].values[4])


def test_a_qualified_pressure_is_the_lines_and_a_confining_one_is_not(tmp_path):
    text = rows("Time (s),Confining Pressure (MPa),Treating Pressure (bar)", lambda n: f"{n},5,{n}")
    assert read(tmp_path / "a", {"job.csv": text})[0].pressure.upstream[2] == 2e5
    assert read(tmp_path / "b", {"job.csv": text.replace("Treating", "Pore")})[0].pressure is None
    assert (
        'add upstream = "Pressure B"'
        in read(tmp_path / "c", {"job.csv": text.replace("Treating Pressure", "Pressure B")})[1]
    )


def test_both_questions_about_gauges_offer_pressures_first(tmp_path):
    write(
        tmp_path,
        {"pressure.csv": rows("time_s,Density (g/cm3),A (psi),B (psi),Sand (ppa)", lambda n: f"{n},1,{n},{n},2")},
    )
    read_files(list_files(tmp_path), reading := Reading(), SETTINGS)
    assert [question.choices[:2] for question in reading.open_questions] == [("A", "B"), ("B", "A")]


def test_a_catalogue_under_any_name_is_read_or_explained(tmp_path):
    text = rows(
        "id,origin_time,x,y,z,method",
        lambda n: f"local/origin/event{n},2025-01-28 10:31:{n:02},1,2,3,least squares on arrivals",
    )
    experiment, said = read(tmp_path, {"Jan28.csv": text})
    assert experiment.emissions is None and "catalogue of emissions" in said and "unit" in said
    assert len(read(tmp_path, {"experiment.toml": '[emissions]\nunit = "mm"'})[0].emissions) == 12
    assert read(tmp_path, {"Jan29.csv": text})[1].count("name it emissions.csv") == 2


def test_a_peak_detect_trace_is_the_mean_of_its_envelope(tmp_path):
    experiment, said = read(
        tmp_path, {"traces/a.csv": rows("in s,C1 in V", lambda n: f"{n // 2}e-7,{n // 2 + n % 2 - 0.5}", 40)}
    )
    assert experiment.waveforms.pair(1, 1)[0] == pytest.approx(np.arange(20)) and "peak-detect" in said


@pytest.mark.parametrize("has_times", [True, False])
def test_channels_that_are_named_among_the_settings_can_be_chosen(tmp_path, has_times):
    settings = {
        "VUnit": "mV",
        "HResolution": "1e-7",
        "HOffset": "-1e-6",
        "HUnit": "s",
        "Date": "2025/05/06",
        "Time": "11:04:30",
    }
    header = '"TraceName","CH1","CH3"\n' + "".join(f'"{key}",{value},{value}\n' for key, value in settings.items())
    text = rows(header, lambda n: f"{f'{n - 10}e-7' * has_times},0,{n}", 40)
    waveforms = read(tmp_path, {"traces/a.csv": text, "experiment.toml": '[traces]\nchannel = "CH3"'})[0].waveforms
    assert waveforms.pair(1, 1)[0] == pytest.approx(1e-3 * np.arange(40)) and waveforms.times(1)[10] == pytest.approx(
        0, abs=1e-12
    )


def test_a_long_path_in_a_zip_is_refused_for_its_length(tmp_path):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as zipped:
        zipped.writestr("folder/" * 80 + "pressure.csv", "time_s,pressure_MPa")
    assert "has 572 characters, and the limit is 500" in refusal(tmp_path, {"a.zip": content.getvalue()})


def test_check_accounts_for_every_file_and_names_the_methods(tmp_path):
    log = rows("time_s,pressure_MPa", lambda n: f"{min(n, 17)},{n}" if n != 3 else ",3", 20)
    trace = rows("time (us),volts (V)", lambda n: f"{n},{n % 3}", 30)
    files = {"pressure.csv": log, "traces/s1.csv": trace, "traces/s2.csv": trace, "notes.md": "Hello", "b.sgy": "?"}
    done = CliRunner().invoke(app, ["check", str(write(tmp_path, files))])
    assert done.exit_code == 0 and all(path in done.stdout for path in files)
    assert "17 rows are used. 1 is left out: no time is given. 2 are left out: the time repeats" in done.stdout
    assert (
        "SEG-Y is not read" in done.stdout
        and "can run: injection\n" in done.stdout
        and "velocities needs: transducers" in done.stdout
    )
    failed = CliRunner().invoke(app, ["check", str(write(tmp_path, {"picks.csv": "nothing"}))])
    assert failed.exit_code == 1 and "picks.csv: It has an error" in failed.stdout
