import numpy as np
import pytest

from tests.samples import read, refusal

STATIONS = "station,x_m,y_m,z_m\nA,1,2,3\nB,4,5,6\n"
TILTS = "time_s,station,tilt_x_urad,tilt_y_urad\n"
STRAIN = "time_s,stress_MPa,axial_strain,circumferential_strain\n"


def test_tiltmeters_and_tilts_in_any_units_and_order(tmp_path):
    files = {
        "tiltmeters.csv": "Station;X (ft);Y (ft);Z (ft);Heading (°)\n7,0;10;0;-5,5;90\n",
        "tilts.csv": "time_min,station,Tilt X [nrad],Tilt Y [µrad]\n2,7,500,\n1,7,250,1.5\n",
    }
    experiment, warnings = read(tmp_path, files)
    stations, tilts = experiment.tiltmeters, experiment.tilts
    assert (*stations.position[0], *stations.heading) == pytest.approx((3.048, 0, -1.6764, np.pi / 2))
    assert (tilts.time.tolist(), tilts.station.tolist(), warnings) == ([60, 120], ["7", "7"], "")
    assert tilts.tilt.ravel() == pytest.approx([2.5e-7, 1.5e-6, 5e-7, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (
            {"tiltmeters.csv": STATIONS, "tilts.csv": TILTS + "1,A,1,1\n1,C,1,1\n"},
            "tilts.csv, line 3: There is no station “C”",
        ),
        ({"tiltmeters.csv": STATIONS + "A,0,0,0\n"}, "line 4: This gives station “A” again"),
        ({"tilts.csv": TILTS + "1,A,1,1\n1,A,2,1\n"}, "station “A” at 1 s again"),
        ({"tilts.csv": TILTS.replace("urad", "rad") + "1,A,12,0\n"}, "line 2: tilt_x_rad is “12”. That is too steep"),
        ({"tilts.csv": TILTS.replace("_urad", "") + "1,A,12,0\n"}, 'unit = "urad"'),
        ({"velocities.csv": "time_s,path,vp_m_s\n0,1,5.8\n"}, "line 2: vp_m_s is “5.8”. No rock"),
        ({"velocities.csv": "time_s,path,speed\n0,1,5800\n"}, "no vp, vsv or vsh"),
        ({"strain.csv": STRAIN + "0,1,120,-30\n"}, "In which unit is “axial_strain”?"),
        ({"strain.csv": "time_s,stress_MPa,g1,g2\n0,1,0.001,0\n"}, 'Add axial = "g1"'),
        (
            {"strain.csv": STRAIN + "0,1,0,0\n", "experiment.toml": '[strain]\naxial = "Ez"'},
            "is not one of its channels",
        ),
        ({"strain.csv": STRAIN + "0,1,0.001,(0.0002)\n"}, "“circumferential_strain” holds no strains"),
    ],
)
def test_faults_name_the_place_and_the_cure(tmp_path, files, said):
    assert said in refusal(tmp_path, files)


def test_gauges_are_found_by_their_names_and_units(tmp_path):
    text = (
        "Time (min),Stress (kPa),axial_S1 (%),Axial S2 [µε],hoop_1_percent,axial load "
        "(kN)\n1,2000,0.1,,-0.5,3\n2,4000,0.2,900,-1.5,4\n"
    )
    strain = read(tmp_path, {"strain.csv": text})[0].strain
    assert (strain.time.tolist(), strain.stress.tolist()) == ([60, 120], [2e6, 4e6])
    assert (strain.gauge.tolist(), strain.direction.tolist()) == (
        ["axial_S1", "Axial S2", "hoop_1"],
        ["axial", "axial", "circumferential"],
    )
    assert strain.readings.ravel() == pytest.approx([1e-3, np.nan, -5e-3, 2e-3, 9e-4, -0.015], nan_ok=True)


def test_a_load_frames_log_gives_strains_by_itself_or_by_hints(tmp_path):
    log = (
        "[Test]\nOperator=x\nTime (s)\tSigD (psi)\tEx (E)\tEya (E)\tEyb (E)\tEy (E)\n0\t1000\t1E-4\t2E-4\t4E-4\t3E-4\n"
    )
    experiment, _ = read(tmp_path, {"frame.clf": log})
    assert experiment.strain.gauge.tolist() == ["Ex", "Eya", "Eyb"] and len(experiment.logs) == 5
    assert experiment.strain.stress == pytest.approx([6.894757e6])
    hinted, _ = read(tmp_path, {"experiment.toml": '[strain]\naxial = ["Eya", "Eyb"]\ncircumferential = "Ey"'})
    assert hinted.strain.gauge.tolist() == ["Eya", "Eyb", "Ey"]


def test_a_velocity_table_may_lack_paths_and_waves(tmp_path):
    experiment, warnings = read(tmp_path, {"velocities.csv": "time_s,Vp (km/s),Vsh (km/s)\n0,5.8,0\n"})
    assert experiment.velocities.speeds[0] == pytest.approx([5800, np.nan, np.nan], nan_ok=True)
    assert experiment.velocities.path.tolist() == ["1"] and "zero is read as no reading" in warnings


def test_a_catalogue_keeps_unlocated_events_and_a_diary_is_no_catalogue(tmp_path):
    files = {"AE.csv": "time_s,x_mm,y_mm,z_mm,amplitude\n5,1,2,3,60\n2,,,,40\n", "events.txt": "9:00 pump on\n"}
    events = read(tmp_path, files)[0].emissions
    assert events.time.tolist() == [2, 5]
    assert events.position.ravel() == pytest.approx([np.nan] * 3 + [0.001, 0.002, 0.003], nan_ok=True)


def test_a_row_of_totals_is_no_station(tmp_path):
    experiment, warnings = read(tmp_path, {"tiltmeters.csv": STATIONS + "Total,5,7,9\n"})
    assert experiment.tiltmeters.station.tolist() == ["A", "B"] and "line 4: This row of totals" in warnings
