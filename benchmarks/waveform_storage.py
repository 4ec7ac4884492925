"""Upload, import and read a full-size recording on a real portal. Needs DATABASE_URL, for PostgreSQL.

python -m benchmarks.waveform_storage [SEQUENCES]
"""

import io
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psycopg2

from benchmarks.common import RECEIVERS, SAMPLES, SOURCES, compare, peak_megabytes, seconds, write_noise_recording
from tests.system.processes import HFIMAGING, serving, wait_for

ROW_BYTES = 16 * SAMPLES * 2


def bare_copy(cursor, path):
    """The file's bytes as they come, in rows as large as ours, into a table with no index."""
    cursor.execute("CREATE TABLE bare (bytes bytea); ALTER TABLE bare ALTER bytes SET STORAGE EXTERNAL; CHECKPOINT")

    def pieces(file):
        yield b"PGCOPY\n\xff\r\n\0" + bytes(8)
        while row := file.read(ROW_BYTES):
            yield struct.pack(">hi", 1, len(row)) + row
        yield struct.pack(">h", -1)

    with path.open("rb") as file:
        stream, rows = io.RawIOBase(), pieces(file)
        stream.read = lambda size: next(rows, b"")
        taken = seconds(lambda: cursor.copy_expert("COPY bare FROM STDIN (FORMAT binary)", stream))
    cursor.execute("DROP TABLE bare; CHECKPOINT")
    return taken


def send(portal, folder, token):
    """Returns the command's peak memory."""
    client = subprocess.Popen([*HFIMAGING, "upload", folder, "--url", portal.url, "--token", token, "--no-wait"])
    peak = 0
    while client.poll() is None:
        try:
            peak = peak_megabytes(client.pid)[0]
        except (OSError, IndexError):
            continue
        time.sleep(0.1)
    assert client.returncode == 0
    return peak


def main(sequences):
    os.environ.setdefault("HFIMAGING_QUEUE", "benchmark")
    with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch)) as portal:
        folder = write_noise_recording(Path(scratch, "full"), sequences)
        print(
            f"{SOURCES} x {RECEIVERS} x {SAMPLES} x {sequences}: {(folder / '120000.bin').stat().st_size / 1e9:.2f} GB"
        )
        os.environ.update(portal.env)
        import django

        django.setup()
        from hfimaging.accounts.credentials import create_token, local_administrator
        from hfimaging.accounts.projects import create_project
        from hfimaging.archive import versions
        from hfimaging.archive.models import Upload

        database = psycopg2.connect(portal.env["DATABASE_URL"])
        database.autocommit = True
        cursor = database.cursor()
        baseline = bare_copy(cursor, folder / "120000.bin")

        create_project(local_administrator(), "Benchmark")
        start = time.perf_counter()
        client_peak = send(portal, folder, create_token(local_administrator(), "benchmark", 1))
        sending = time.perf_counter() - start
        importing = seconds(lambda: wait_for(lambda: Upload.objects.get().state != "reading", 3600))
        print(f"sending over loopback: {sending:.1f} s; the import ended {importing:.1f} s after that")
        compare("sending, verifying, keeping the original and storing", sending + importing, baseline, "bare COPY")
        portal_peak = max(peak_megabytes(portal.process.pid))
        print(f"peak memory: {portal_peak:.0f} MB in the portal's largest process, {client_peak:.0f} MB in the client")

        waveforms = versions.load_current(Upload.objects.get().experiment).waveforms

        def bare_select(source, receiver):
            cursor.execute(
                "SELECT samples FROM archive_traceblock WHERE (recording_id, source, receiver) = (1, %s, %s)",
                [source - 1, receiver - 1],
            )
            return cursor.fetchall()

        pairs = ((n % SOURCES + 1, n // SOURCES + 1) for n in range(0, SOURCES * RECEIVERS, 7))
        ours, bare = (seconds(lambda read=read: read(*next(pairs)), 50) for read in (waveforms.pair, bare_select))
        compare("one pair through all sequences, in volts", ours, bare, "bare SELECT")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
