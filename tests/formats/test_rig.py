import json
import re

import numpy as np
import pytest

from tests.samples import STARTED, read, refusal, rig_header

ROOT_HALF = np.sqrt(0.5)


def header(piezos, sides=(200, 300, 400)):
    faces = dict(zip("ABCDEF", "TBNSEW", strict=True))
    return {
        "TestInfos": {
            "DateTime": "2019-03-14;09:36:21",
            "BlockDimensions(mm)": dict(zip(("E-W(mm)", "N-S(mm)", "T-B(mm)"), sides, strict=True)),
        },
        "ActiveAcousticInfos": {
            "ArrayPlattenPosition": [{"Platten": platen, "Position": face} for platen, face in faces.items()],
            "ArrayPiezoPosition": [
                {"Type": "S", "Channel": str(channel), "Platten": platen, "Position": str(hole), "Orientation": angle}
                for channel, (platen, hole, angle) in enumerate(piezos)
            ],
        },
    }


def read_header(tmp_path, content):
    return read(tmp_path, {"093621.json": json.dumps(content)})[0]


@pytest.mark.parametrize(
    ("platen", "hole", "millimetres"),
    [
        ("A", 0, (100, 240, 400)),
        ("A", 19, (10, 150, 400)),
        ("A", 20, (100 - 90 * ROOT_HALF, 150 + 90 * ROOT_HALF, 400)),
        ("B", 10, (10, 150, 0)),
        ("B", 30, (100 - 62 * ROOT_HALF, 150 - 62 * ROOT_HALF, 0)),
        ("C", 0, (150, 300, 250)),
        ("D", 5, (150, 0, 220)),
        ("E", 6, (200, 100, 180)),
        ("F", 11, (0, 100, 150)),
    ],
)
def test_holes_lie_where_the_platens_drawings_put_them(tmp_path, platen, hole, millimetres):
    transducers = read_header(tmp_path, header([(platen, hole, "0")])).transducers
    assert transducers.channel.tolist() == [1]
    assert 1e3 * transducers.position[0] == pytest.approx(millimetres)


def test_keys_match_on_letters_and_digits_and_empty_sides_are_250(tmp_path):
    text = json.dumps(header([("A", 0, "0")], (float("nan"), "", [])))
    respelt = re.sub(r'"([^"]+)":', lambda key: f'"{" ".join(key[1].upper())}_":', text)
    experiment, _ = read(tmp_path, {"header.json": respelt})
    assert experiment.specimen.size == (0.25, 0.25, 0.25)
    assert f"{experiment.started}" == "2019-03-14 09:36:21"


def test_orientations_are_parsed_and_never_evaluated(tmp_path):
    transducers = read_header(
        tmp_path, header([("A", n, angle) for n, angle in enumerate(["0", "pi/2", "3*pi/4", "1.5"])])
    ).transducers
    assert transducers.mode.tolist() == ["P", "S", "S", "S"]
    assert transducers.polarisation[1:] == pytest.approx([np.pi / 2, 0.75 * np.pi, 1.5])
    message = refusal(tmp_path, {"093621.json": json.dumps(header([("A", 0, "0"), ("A", 1, "2**3"), ("C", 12, "0")]))})
    assert "Entry 2 of ArrayPiezoPosition: Orientation" in message
    assert "Entry 3 of ArrayPiezoPosition: Position is “12”. Use a whole number from 0 to 11." in message


def test_a_header_that_was_cut_off_names_its_line(tmp_path):
    assert "093621.json, line 2: This is not valid JSON" in refusal(tmp_path, {"093621.json": '{\n"TestInfos": {'})


def test_timing_counts_from_the_headers_start_through_midnight(tmp_path):
    experiment, _ = read(
        tmp_path, {"235800.json": rig_header(), "235800.txt": "20-03-14,23:59:00\r\n20-03-15,00:00:04\r\n"}
    )
    assert experiment.started == STARTED
    assert (experiment.sequences.sequence.tolist(), experiment.sequences.time.tolist()) == ([1, 2], [60, 124])


def test_a_damaged_timing_line_does_not_shift_the_sequences(tmp_path):
    assert "235800.txt, line 2" in refusal(tmp_path, {"235800.txt": "20-03-14,23:59:00\n???\n20-03-15,00:00:04\n"})


def test_pick_files_take_their_phase_from_the_name_and_their_front_from_the_folder(tmp_path):
    files = {
        "235800.json": rig_header(),
        "picks/NN/S12R7PP.txt": "14-Mar-2020 23:58:50 23 40.4967 12 7\n15-Mar-2020 00:00:00 24 NaN 12 7\n",
        "picks/Fluid/NN/S12R7PS.txt": "14-Mar-2020\t23:58:50\t23\t55,5\t12\t7\n",
    }
    experiment, warned = read(tmp_path, files)
    assert experiment.picks.front.tolist() == ["fracture", "fluid"]
    assert experiment.picks.phase.tolist() == ["PdP", "PdS"]
    assert experiment.picks.time == pytest.approx([40.4967e-6, 55.5e-6])
    assert experiment.sequences.time.tolist() == [50]
    assert "S12R7PP.txt, line 2: This row has no arrival time" in warned


def test_a_short_pick_line_is_refused(tmp_path):
    assert "S1R2PP.txt, line 1: This line is not a pick" in refusal(
        tmp_path, {"S1R2PP.txt": "14-Mar-2020 23:58:50 23 1 2"}
    )
