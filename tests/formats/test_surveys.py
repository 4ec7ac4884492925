import numpy as np
import pytest

from tests.samples import read, refusal

PLACES = "4 # electrodes\n# x y z\n0 0 0\n1 0 0\n2 0 -1\n3 5 -1\n"
ELECTRODES = "label,x,y,z,remote\n1 1,0,0,0,False\n1 2,1,0,0,False\n2 1,0,4,0,False\n2 2,9,9,9,True\n"
PROTOCOL = "2\n 7 1 1 1 2 2 1 2 2 5.0 0.25\n 9 1 2 2 1 1 1 2 2 -2.0 0.02\n"


def survey(folder, readings, places=PLACES):
    return read(folder, {"ert.dat": places + readings})[0].ert


@pytest.mark.parametrize(
    ("columns", "values", "value", "apparent", "error"),
    [
        ("r err", "2.5 0.03", 2.5, False, 0.03),
        ("U/mV I/mA err/%", "50 20 3", 2.5, False, 0.03),
        ("rhoa k", "50 20", 2.5, False, np.nan),
        ("Rhoa (Ohm.m)", "50", 50, True, np.nan),
        ("err i ip k r rhoa u valid", "0 0 0 20 0 50 0 1", 2.5, False, np.nan),
    ],
)
def test_each_way_of_giving_a_reading(tmp_path, columns, values, value, apparent, error):
    found = survey(tmp_path, f"1\n# a b m n {columns}\n1 2 3 4 {values}\n0\n")
    assert (found.electrodes.tolist(), found.apparent[0]) == ([[0, 1, 2, 3]], apparent)
    assert (found.value[0], found.error[0]) == pytest.approx((value, error), nan_ok=True)


def test_two_coordinates_and_remote_electrodes(tmp_path):
    found = survey(tmp_path, "2\n#m a n b r\n2 1 0 0 1\n2 1 4 3 1\n", "4\n#x\tz\n0 0\n1 -2\n99999 0\n3 0\n")
    assert found.position.tolist() == [[0, 0, 0], [1, 0, -2], [3, 0, 0]]
    assert found.electrodes.tolist() == [[0, -1, 1, -1], [0, -1, 1, 2]]


def test_readings_that_say_nothing_are_left_out_with_a_warning(tmp_path):
    experiment, warnings = read(
        tmp_path, {"ert.dat": PLACES + "4\n# a b m n r valid\n1 2 3 4 1,5 1\n1 2 2 4 1 1\n1 2 3 4 NaN 1\n1 2 3 4 1 0\n"}
    )
    assert experiment.ert.value.tolist() == [1.5]
    assert "line 10: Readings that use one place twice" in warnings and "invalid are left out: 2" in warnings


def test_a_protocol_names_its_potential_pair_first(tmp_path):
    found = read(tmp_path, {"protocol.dat": PROTOCOL, "elec.csv": ELECTRODES})[0].ert
    assert found.electrodes.tolist() == [[2, -1, 0, 1], [0, -1, 1, 2]]
    assert (found.value.tolist(), found.error.tolist(), len(found.position)) == ([5, -2], [0.05, 0.01], 3)


def test_surveys_under_their_own_names_are_asked_about(tmp_path):
    files = {
        "electrodes.dat": "0 0 0\n1 0 0\n2 0 0\n3 0 0\n",
        "may.dat": "1\n1 1 1 1 2 1 3 1 4 5\n",
        "june.dat": "1\n1 1 2 3 4 6\n",
    }
    assert "Which is the baseline" in refusal(tmp_path, files)
    experiment, warnings = read(
        tmp_path, {"experiment.toml": '[ert]\nfile = "june.dat"\nbaseline_file = "may.dat"\nspace = "half"'}
    )
    assert (experiment.ert.value.tolist(), experiment.ert_baseline.value.tolist(), warnings) == ([6], [5], "")


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"ert.dat": PLACES + "2\n# a b m n r\n1 2 3 4 1\n"}, "line 7: It announces 2 readings, and 1 follow"),
        (
            {"ert.dat": PLACES + "1\n# a b m n r\n1 2 3 5 1\n"},
            "line 9: This reading names an electrode that is not listed",
        ),
        ({"ert.dat": PLACES + "1\n1 2 3 4 1\n"}, "no column names"),
        ({"ert.dat": PLACES + "1\n# a b m n r\n1 2 3 4 x\n"}, "line 9: “x” is not a number"),
        ({"ert.dat": PLACES + "1\n# a b m n r err\n1 2 3 4 1 3\n"}, "name the column err/%"),
        ({"ert.dat": PLACES + "1\n# a b m n u\n1 2 3 4 1\n"}, "Give a column r, or u and i"),
        ({"ert.dat": "2\n# x y\n0 0\n1 -1\n1\n# a m r\n1 2 1\n"}, 'second_axis = "z"'),
        ({"ert.dat": PROTOCOL}, "Add elec.csv"),
        (
            {"ert.dat": PROTOCOL, "elec.csv": ELECTRODES.replace("2 1,", "3 1,")},
            "line 2: Electrode 2 1 is not in the electrode file",
        ),
    ],
)
def test_faults_name_the_place_and_the_cure(tmp_path, files, said):
    assert said in refusal(tmp_path, files)


def test_a_vanishing_resistance_has_no_relative_error(tmp_path):
    found = read(tmp_path, {"elec.csv": ELECTRODES, "protocol.dat": PROTOCOL.replace("5.0", "1e-320")})[0].ert
    assert found.error == pytest.approx([np.nan, 0.01], nan_ok=True)


LINE = "5\n# x z\n" + "".join(f"{x} 0\n" for x in range(5))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ert.dat", LINE + "2\n# a b m n r\n0 1 2 3 2.5\n1 2 3 4 1.5\n"),
        ("ert.dat", LINE + "# a b m n u/i\n1 2 3 4 2.5\n2 3 4 5 1.5\n"),
        ("ert.dat", LINE + "2 readings\n# a b m n imp\n1 2 3 4 2.5\n2 3 4 5 1.5\n"),
        ("ert.dat", LINE + "2\n# a b m n rs k\n1 2 3 4 5 2\n2 3 4 5 3 2\n"),
        (
            "a.srv",
            "5\n" + "".join(f"{x + 1} {x} 0 0 1\n" for x in range(5)) + "2\n1 1 2 3 4 2.5 .1\n2 2 3 4 5 1.5 .1\n",
        ),
    ],
)
def test_other_programs_surveys(tmp_path, name, text):
    survey = read(tmp_path, {name: text})[0].ert
    assert (survey.electrodes.tolist(), survey.value.tolist()) == ([[0, 1, 2, 3], [1, 2, 3, 4]], [2.5, 1.5])
    assert survey.position[:, 0].tolist() == [0, 1, 2, 3, 4]


def test_a_zero_that_may_be_remote_and_a_section_in_y_are_asked_about(tmp_path):
    assert "first_electrode" in refusal(tmp_path, {"ert.dat": LINE + "2\n# a b m n r\n1 0 2 3 2\n1 2 3 4 1\n"})
    section = "4\n# x y z\n0 -1 0\n0 -2 0\n1 -1 0\n1 -2 0\n1\n# a b m n r\n1 2 3 4 2\n"
    assert "second_axis" in refusal(tmp_path, {"ert.dat": section})
    survey = read(tmp_path, {"experiment.toml": '[ert]\nsecond_axis = "z"'})[0].ert
    assert survey.position[:, 1:].tolist() == [[0, -1], [0, -2]] * 2


def test_a_phase_is_not_an_error_and_res2dinv_is_refused_by_name(tmp_path):
    rows = "".join(f"{n} 1 2 3 4 2.5 {phase}\n" for n, phase in enumerate((-5, -6, 0.1), 1))
    files = {"protocol.dat": f"3 (kept)\n{rows}", "electrodes.dat": "".join(f"{x} 0 0\n" for x in range(4))}
    assert np.isnan(read(tmp_path / "a", files)[0].ert.error).all()
    assert "Res2DInv’s format" in refusal(tmp_path / "b", {"ert.dat": "Line 1\n2.0\n1\n2\n1\n0\n3 2 84.9\n5 2 82.1\n"})
