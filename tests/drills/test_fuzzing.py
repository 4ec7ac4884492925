"""Mangled files are read or refused, and odd requests are answered as described. FUZZ_ROUNDS asks for more."""

import hashlib
import io
import json
import os
import random
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from hfimaging.archive import contents
from hfimaging.figures.records import data_figures
from inversion import InputError
from inversion.experiment import RECORDINGS
from inversion.synthetic import creep, tilts
from tests import samples
from tests.drills.test_stored import STORED
from tests.formats import instruments
from tests.formats import test_loggers as loggers
from tests.formats import test_passive as passive
from tests.formats import test_postmortem as scans
from tests.formats import test_surveys as surveys
from tests.formats.test_waveforms import shot
from tests.portal.helpers import send, signed_in
from tests.system.processes import hfimaging, serving

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
KINDS = """block rig traces scopes elsys array loggers labview e4d tilts creep unified protocol
           passive tradb pridb mistras stl ply""".split()  # noqa: SIM905
RAMP = np.arange(20)
WORDS = [
    *b'0 -1 0.5 1e308 -1e308 1e-320 nan inf 99999999999999999999 2147483648 25:61 " [ ] {} null true x'.split(),
    b"",
    b"\0",
    "²µ".encode(),
]


def heads(files, lines=60):
    return {name: "".join(text.splitlines(True)[:lines]) for name, text in files.items()}


def corpus(small_folder):
    """Folders whose files are read together."""
    clock = "date,time,P upstream (psi),rate (mL/min)\n" + "".join(
        f"2020-03-14,23:59:5{n},{n}00,0.2\n" for n in range(9)
    )
    return {
        "block": heads({path.name: path.read_text() for path in small_folder.iterdir()}, 70) | {"pressure.csv": clock},
        "rig": {
            "235800.json": samples.rig_header(2, 2, 50),
            "235800.bin": samples.rig_recording(np.arange(400, dtype="<i2")),
            "235800.txt": "20-03-14,23:59:03\n20-03-15,00:01:30\n",
            "235800.csv": "Time,LFmeasurement0,LFmeasurement1\n235958,1,2\n235959,3,4\n000000,5,6\n",
            "picks/S1R2PP.txt": "14-Mar-2020 23:59:03 1 41.5 1 2\n",
            "experiment.toml": '[pressure]\ntime_format = "hhmmss"\nunit = "MPa"\n'
            'upstream = "LFmeasurement0"\ndownstream = "LFmeasurement1"',
        },
        "traces": {f"traces/{n}.txt": shot(-1e-6, 1e-7, np.sin(np.arange(30.0))) for n in (1, 2)}
        | {"experiment.toml": '[traces]\ntime_unit = "s"'},
        "scopes": {
            "traces/S1R1.isf": instruments.isf(RAMP),
            "traces/S1R2.isf": instruments.wfm([RAMP] * 2),
            "traces/S2R1.isf": instruments.trc([RAMP] * 2),
            "traces/S2R2.isf": instruments.seg2([RAMP], ACQUISITION_DATE="7/MAR/2018", ACQUISITION_TIME="3:12:45"),
            "traces/S3R1.isf": "X,CH1,Start,Increment,\nSequence,Volt,-1e-6,1e-8,\n0,1,\n1,∞,\n2,3,\n3,4,\n",
        },
        "elsys": {"a.tpc5": instruments.tpc5(np.array([[RAMP] * 2] * 2))},
        "array": {"a.mat": instruments.array_capture(np.ones((2, 2, 9)), [(1, 1), (1, 2), (2, 2)])},
        "loggers": {f"{n}.txt": text.replace("ressure", "") for n, text in enumerate(loggers.LOGS.values())},
        "labview": {"run.lvm": instruments.lvm("No", 2), "frame.tdms": loggers.tdms(2).replace(b"Pres", b"Clo_")},
        "e4d": {"a.srv": "4\n" + "".join(f"{x + 1} {x} 0 0 1\n" for x in range(4)) + "1\n1 1 2 3 4 2.5 .1\n"},
        "passive": {
            "sensors.csv": passive.SENSORS,
            "arrivals.csv": "event,channel,time_us\n1,1,5\n1,2,6\n2,3,7\n",
            "breaks.csv": "event,x_mm,y_mm,z_mm\n1,5,6,7\n",
        },
        "stl": {"experiment.toml": scans.BLOCK, "postmortem.stl": scans.text_stl(scans.CORNERS)},
        "ply": {"experiment.toml": scans.BLOCK, "postmortem.ply": scans.ply(scans.CORNERS, "binary_little_endian")},
        "tradb": {"a.tradb": instruments.tradb(passive.HITS, flac=True)},
        "pridb": {"a.pridb": instruments.pridb(passive.HITS)},
        "mistras": {"a.DTA": instruments.dta([(time, channel, RAMP) for time, channel, _ in passive.HITS])},
        "tilts": heads(tilts.demo_files()),
        "creep": heads(creep.demo_files()),
        "unified": {"ert.dat": surveys.PLACES + "2\n# a b m n r err\n1 2 3 4 2.5 0.03\n2 3 4 1 1.5 0.1\n0\n"},
        "protocol": {"electrodes.csv": surveys.ELECTRODES, "protocol.dat": surveys.PROTOCOL},
    }


def mangled(content, rng):
    lines, tokens = content.splitlines(True) or [b""], list(re.finditer(rb"[\w.+-]+", content))
    place, line = rng.randrange(len(content) + 1), rng.randrange(len(lines))
    if b"\0" in content and rng.random() < 0.8:
        return (
            content[:place]
            + (noise := rng.choice([rng.randbytes(1), b"\xff" * 4, bytes(4)]))
            + content[place + len(noise) :]
        )
    if tokens and rng.random() < 0.6:
        token = rng.choice(tokens[: rng.choice([12, None])])
        return content[: token.start()] + rng.choice([*WORDS, rng.choice(tokens)[0]]) + content[token.end() :]
    return rng.choice(
        [
            content[:place],
            content[:place] + rng.randbytes(1) + content[place + 1 :],
            content[:place] + content[place + rng.randrange(30) :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            b"".join(lines[:2]),
            content.replace(rng.choice([b",", b"\n", b".", b" "]), rng.choice([b";", b"\t", b",", b"", b"\r"])),
        ]
    )


def read_store_and_draw(folder):
    experiment = samples.read(folder)[0]
    for kind in contents.KINDS:
        if kind == contents.PROPERTIES or getattr(experiment, kind) is not None:
            contents.summarise(kind, experiment)
            if kind not in RECORDINGS:
                contents.decode(kind, contents.encode(kind, experiment))
    json.dumps([figure.draw() for figure in data_figures(experiment)], allow_nan=False)


@pytest.mark.parametrize("kind", KINDS)
def test_mangled_files_are_read_or_refused(small_folder, tmp_path, kind):
    sound = {
        name: text if isinstance(text, bytes) else text.encode() for name, text in corpus(small_folder)[kind].items()
    }
    read_store_and_draw(samples.write(tmp_path / "sound", sound))
    crashes = {}
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        name = rng.choice(sorted(sound))
        content = mangled(sound[name], rng)
        folder = samples.write(tmp_path / str(seed), sound | {name: mangled(content, rng) if seed % 2 else content})
        try:
            with suppress(InputError):
                read_store_and_draw(folder)
            shutil.rmtree(folder)
        except Exception as error:  # noqa: BLE001  (each kind is wanted, not only the first)
            crashes.setdefault(repr(error)[:80], str(folder / name))
    assert crashes == {}


def test_the_api_keeps_to_its_description(tmp_path, postgres, broker, folder):
    """On PostgreSQL, which refuses more than SQLite does."""
    with serving(tmp_path, "--processes=1", DATABASE_URL=postgres.url, REDIS_URL=broker.url) as portal:
        portal.make_project()
        hfimaging("import", folder, env=portal.env).check_returncode()
        portal.api("POST", "/experiments/1/runs", json={"method": "fronts"}).raise_for_status()
        # Half of the requests name things that exist. The trash comes last, or little would be left to ask for.
        existing = "".join(f'"path.{name}" = 1\n' for name in ("project", "experiment", "run", "upload", "file"))
        checks = "not_a_server_error,ignored_auth"
        checks += ",status_code_conformance,content_type_conformance,response_schema_conformance"
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{portal.url}/api/v1/openapi.json",
            "--seed=1",
        ]
        command += [f"--checks={checks}", f"--max-examples={ROUNDS // 10}", "--generation-database=none"]
        command += [f"--header=Authorization: Bearer {portal.token}", "--phases=coverage,fuzzing"]
        for parameters, more in ((existing + '"path.name" = "fronts"', ["--exclude-method=DELETE"]), ("", [])):
            (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{parameters}")
            done = subprocess.run(
                [*command, *more],
                cwd=tmp_path,
                env=os.environ | {"no_proxy": "127.0.0.1"},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stdout


def _leaves(node):
    """Each as its container and its key."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from _leaves(value)


def with_mangled_manifest(rng):
    """The stored export, with a checksum that agrees, as another program might write one."""
    with zipfile.ZipFile(STORED / "export1.eln") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name, crate = (next(each for each in members if each.endswith(end)) for end in ("hfimaging.json", "metadata.json"))
    manifest = json.loads(before := members[name])
    node, key = rng.choice(list(_leaves(manifest)))
    node[key] = rng.choice(
        [None, "", "x", "\0", "picks", "done", 0, 1, 2, 99, -1, 2**40, 0.5, [], {}, [0], "0001-01-01T00:00:00+09:00"]
    )
    members[name] = json.dumps(manifest).encode()
    members[crate] = members[crate].replace(
        *(hashlib.sha256(each).hexdigest().encode() for each in (before, members[name]))
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for each in members.items():
            archive.writestr(*each)
    return content.getvalue(), f"{key} = {node[key]!r}"


def test_a_mangled_export_is_refused_or_has_pages_that_open(lab):
    client, crashes = signed_in(lab.editor), {}
    for seed in range(2 * ROUNDS):
        content, change = with_mangled_manifest(random.Random(seed))
        try:
            upload = send(client, {"block.eln": content}, project=lab.project.pk)
            assert "fault of its own" not in str(upload.problems)
            if experiment := upload.experiment:
                for each in (experiment, *experiment.runs.filter(trashed=None), *experiment.uploads.all()):
                    assert client.get(each.get_absolute_url()).status_code == 200
        except Exception as error:  # noqa: BLE001
            crashes.setdefault(repr(error)[:80], (seed, change))
    assert crashes == {}
