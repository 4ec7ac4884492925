"""How the time of `locate` grows with the number of sensors, for the same 60 events."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import compare, seconds
from inversion import analyze, read_folder
from inversion.formats import writers
from tests.listening import Cloud, scattered_sensors, straight_arrivals, write_arrivals


def time_with(count):
    sensors = scattered_sensors(count)
    with TemporaryDirectory() as scratch:
        arrivals = straight_arrivals(Cloud().places, 0.1e-6, sensors)
        experiment = read_folder(write_arrivals(Path(scratch), arrivals, sensors=writers.sensors_csv(sensors)))
    return seconds(lambda: analyze(experiment, "locate"), 5)


if __name__ == "__main__":
    baseline = time_with(32)
    for many in (320, 1024):
        compare(f"{many:,} sensors", time_with(many), baseline, "32 sensors")
