"""However a table was saved, it gives the clean file's values or a refusal that names the cause."""

import csv
import io
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from inversion import InputError
from inversion.formats import limits
from tests.samples import read, refusal

ROWS = [(1, 2, 3, "fracture", "PdP", 41.25), (1, 2, 4, "fluid", "PdS", 52.9324), (2, 10, 3, "fracture", "SdS", 60.5)]
NAMES = ("sequence", "source", "receiver", "front", "phase")
CLEAN = "sequence,source,receiver,front,phase,time_us\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def assert_clean(experiment, rows=ROWS):
    got = sorted((*key, time) for key, time in zip(experiment.picks.keys(), experiment.picks.time, strict=True))
    assert [row[:5] for row in got] == [row[:5] for row in sorted(rows)]
    assert [row[5] for row in got] == pytest.approx([1e-6 * row[5] for row in sorted(rows)], rel=1e-9)


@st.composite
def saved_picks(draw):
    keys = st.tuples(*[st.integers(1, 32)] * 3, st.sampled_from(["fracture", "fluid"]), st.sampled_from(["PdP", "SdS"]))
    rows = [(*key, draw(st.integers(100_000, 999_999)) / 1e4) for key in draw(st.sets(keys, min_size=1, max_size=8))]
    separator = draw(st.sampled_from([",", ";", "\t", " ", "|"]))
    decimal = draw(st.sampled_from(".,"))
    unit, scale = draw(st.sampled_from([("us", 1), ("µs", 1), ("ms", 1e-3), ("ns", 1e3), ("s", 1e-6)]))
    label = draw(st.sampled_from([f"time_{unit}", f"time ({unit})", f"Time [{unit}]", "time"]))
    case = draw(st.sampled_from([str, str.upper, str.title]))
    table = [[*map(case, NAMES), label]]
    if label == "time":
        table.append(["-"] * 5 + [unit])
    table += [[*(case(str(cell)) for cell in row[:5]), f"{row[5] * scale:.10f}".replace(".", decimal)] for row in rows]
    order = draw(st.permutations(range(6)))
    text = io.StringIO()
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text.write(draw(st.sampled_from(["", f"Picks of block 7, 2020{end}{end}", f"# source; receiver{end}"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=separator, lineterminator=end * draw(st.integers(1, 2)), quoting=quoting)
    writer.writerows([row[index] for index in order] for row in table)
    return rows, text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))


@given(saved_picks())
def test_any_way_of_saving_gives_the_same_picks(saved):
    rows, content = saved
    with tempfile.TemporaryDirectory() as folder:
        assert_clean(read(Path(folder), {"picks.csv": content})[0], rows)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("2", "２"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN + CLEAN.splitlines()[0],
        "# " + CLEAN,
        "sep=,\n" + CLEAN + "\0\0\0",
        CLEAN.replace("time_us", "time").replace("5\n", "5 us\n").replace("24\n", "24 us\n"),
        CLEAN.replace("time_us", "time_us,note").replace("41.25", '41.25,"weak,\nlate"'),
        CLEAN.replace("time_us", "time_us,note").replace("41.25", '41.25,"5 inch'),
    ],
)
def test_untidy_text_gives_the_clean_picks(tmp_path, text):
    assert_clean(read(tmp_path, {"picks.csv": text})[0])


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_xlsx_is_read_from_the_sheet_that_has_the_table(tmp_path):
    workbook(
        tmp_path / "picks.xlsx", {"Notes": [["by", "whom"]], "Data": [["Title"], [], [*NAMES, "time (µs)"], *ROWS]}
    )
    assert_clean(read(tmp_path)[0])


def test_two_fitting_sheets_raise_a_question(tmp_path):
    workbook(tmp_path / "picks.xlsx", {"Old": [[*NAMES, "time_us"], ROWS[0]], "New": [[*NAMES, "time_us"], *ROWS]})
    assert 'sheet = "Old" (or "New") under [picks]' in refusal(tmp_path)
    assert_clean(read(tmp_path, {"experiment.toml": '[picks]\nsheet = "New"'})[0])


def test_xls_is_read(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Picks")
    for i, row in enumerate([[*NAMES, "time_us"], *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(str(tmp_path / "picks.xls"))
    assert_clean(read(tmp_path)[0])


def test_a_spreadsheets_own_dates_are_clock_times(tmp_path):
    start = datetime(2020, 2, 1, 23, 59, 59)
    workbook(
        tmp_path / "pressure.xlsx",
        {"Log": [["time", "pressure_MPa"], *([start + timedelta(seconds=n), 1.234] for n in range(3))]},
    )
    pressure = read(tmp_path)[0].pressure
    assert (pressure.time.tolist(), pressure.upstream.tolist()) == ([0, 1, 2], [1.234e6] * 3)


def test_a_stray_cell_in_the_far_corner_is_refused_not_loaded(tmp_path):
    book = workbook(tmp_path / "picks.xlsx", {"Data": [[*NAMES, "time_us"], *ROWS]})
    book["Data"]["XFD1048576"] = 1
    book.save(tmp_path / "picks.xlsx")
    assert "Clear stray cells" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CLEAN.replace("52.9324", "soon"), "picks.csv, line 3: time_us is “soon”. That is not a number."),
        (CLEAN.replace("52.9324", "52,9324"), "line 3: This row has 7 cells and the header has 6. With decimal commas"),
        (CLEAN.replace("PdS", "PdQ"), "line 3: phase is “PdQ”. Use PdP or PdS or SdP or SdS."),
        (CLEAN.replace("2,10,3", "2,0,3"), "line 4: source is “0”. Give a whole number from 1"),
        (CLEAN.replace("receiver", "sensor"), "line 1: The header has no receiver."),
        (CLEAN.replace("front", "kind"), "The column “kind” seems to hold the front. Name it front."),
        (CLEAN.replace("time_us", "time"), 'Add time_unit = "us"'),
        (CLEAN.replace("time_us", "time_kg"), "“kg” is not one that fits"),
        (CLEAN.replace("phase", "time_ms"), "both give time"),
        (
            CLEAN + "1,2,3,fracture,PdP,44\n",
            "line 5: This gives the PdP pick of S2–R3 in sequence 1 again, unlike line 2.",
        ),
        (CLEAN.split("\n", 1)[1], "No header was found"),
        (CLEAN.split("\n", 1)[0], "no rows below the header"),
        ("", "It is empty"),
        ("\x89PNG\0\0\0\1\2", "It is not text"),
    ],
)
def test_a_fault_is_named_with_its_line_and_cure(tmp_path, text, expected):
    assert expected in refusal(tmp_path, {"picks.csv": text})


def test_every_fault_in_every_file_is_reported_at_once(tmp_path):
    files = {"picks.csv": CLEAN.replace("41.25", "x").replace("SdS", "y"), "sequences.csv": "sequence,time_s\n1,z\n"}
    places = sorted(line.split(":")[0] for line in refusal(tmp_path, files).splitlines())
    assert places == ["picks.csv, line 2", "picks.csv, line 4", "sequences.csv, line 2"]


def test_a_file_that_is_wrong_throughout_is_abridged(tmp_path):
    message = refusal(tmp_path, {"picks.csv": CLEAN + "".join(f"{n},1,1,fluid,PdP,x\n" for n in range(3, 103))})
    assert len(message.splitlines()) == 13
    assert "88 more errors" in message


def test_rows_that_are_left_out_are_warned_of(tmp_path):
    experiment, warned = read(tmp_path, {"picks.csv": CLEAN + "3,1,1,fluid,PdP,NaN\n1,2,3,fracture,PdP,41.25\n"})
    assert_clean(experiment)
    assert "line 5: This row has no arrival time" in warned
    assert "line 6: This repeats" in warned


@pytest.mark.parametrize("grouped", ["1\t980\n2\t1,040", "1;980\n2;1.040"])
def test_a_mark_that_may_group_thousands_is_asked_about(tmp_path, grouped):
    files = {"sequences.csv": f"sequence{grouped[1]}time_s\n{grouped}"}
    assert "under [sequences]" in refusal(tmp_path, files)
    hint = f'[sequences]\ndecimal = "{"." if "," in grouped else ","}"'
    assert read(tmp_path, {"experiment.toml": hint})[0].sequences.time.tolist() == [980, 1040]


@pytest.mark.parametrize(
    ("limit", "value"), [("TABLE_BYTES", 50), ("TABLE_ROWS", 2), ("TABLE_CELLS", 10), ("TABLE_COLUMNS", 5)]
)
def test_limits_refuse_with_a_cure(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert f"{value}" in refusal(tmp_path, {"picks.csv": CLEAN})


@given(
    st.sampled_from(
        ["picks.csv", "pressure.csv", "transducers.csv", "experiment.toml", "120000.txt", "S1R2PP.txt", "traces/1.txt"]
    ),
    st.data(),
)
def test_damaged_text_is_read_or_refused_and_never_crashes(name, data):
    sound = {
        "picks.csv": CLEAN,
        "pressure.csv": "date,time,upstream_MPa,downstream (psi)\n2020-03-14,23:59:59,1.5,2\n"
        "2020-03-15,00:00:00,2.5,3\n",
        "transducers.csv": "role,channel,x_mm,y_mm,z_mm,mode\nsource,1,0,1.5,2,P\nreceiver,1,3,4,5,S\n",
        "experiment.toml": 'name = "a"\n[specimen]\nsize_mm = [1, 2, 3]\n[rock]\nvp_m_s = 5000\n'
        '[fronts]\nsequences = "1-3"\n',
        "120000.txt": "19-03-14,10:31:02\n19-03-14,10:31:06\n",
        "S1R2PP.txt": "28-Nov-2019 23:56:50 23 40.4967 1 2\n28-Nov-2019 23:56:54 24 41.5 1 2\n",
        "traces/1.txt": "time (us),volts\n0,1\n1,2\n2,3\n",
    }
    text = sound[name]
    pieces = st.sampled_from(
        ["", ",", ";", '"', "\n", " ", "\t", "-", ":", "0", "1e999", "nan", "[", "=", "\0", "µ", "9" * 30]
    )
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(pieces) + text[start + data.draw(st.integers(0, 6)) :]
    with tempfile.TemporaryDirectory() as folder:
        try:
            experiment, _ = read(Path(folder), {name: text})
        except InputError as error:
            assert all(problem.message for problem in error.problems)
        else:
            timed = [each for each in (experiment.picks, experiment.pressure, experiment.sequences) if each is not None]
            assert all(np.isfinite(each.time).all() for each in timed)
