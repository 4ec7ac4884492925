import os
import signal
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pandas as pd
import pytest
from typer.testing import CliRunner

from hfimaging.cli import app
from tests import samples
from tests.system.processes import hfimaging, serving, session

FIXED_COLUMNS = """sequence front model n_picks a_m b_m x_m y_m z_m precession_rad dip_rad azimuth_rad a_std_m b_std_m
x_std_m y_std_m z_std_m precession_std_rad dip_std_rad azimuth_std_rad sigma_s neg_log_posterior
log_evidence probability"""


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_analyze_writes_a_csv_a_table_and_a_report(folder, tmp_path):
    done = invoke("analyze", folder, "--method", "fronts", "--out", tmp_path / "out", "--set", "sequences=2-3")
    assert done.stdout.startswith("Tilted circle favoured in 2 of 2")
    fronts = pd.read_csv(tmp_path / "out" / "fronts.csv")
    assert set(FIXED_COLUMNS.split()) <= set(fronts.columns)
    assert (set(fronts.sequence), len(list((tmp_path / "out").iterdir()))) == ({2, 3}, 10)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--method=frnts"], "Choose from: velocities"),
        (["--set=z_std_mm"], "--set z_std_mm=6"),
        (["--set=zstd=1"], "unit is missing"),
    ],
)
def test_analyze_refuses_in_words_and_writes_nothing(folder, tmp_path, options, cure):
    done = invoke("analyze", folder, "--out", tmp_path / "out", *options)
    assert (done.exit_code, cure in done.stderr, (tmp_path / "out").exists()) == (1, True, False)


@pytest.mark.slow
def test_analyze_names_the_tables_that_an_earlier_run_left(recorded_folder, tmp_path):
    (tmp_path / "growth.csv").write_text("earlier")
    done = invoke("analyze", recorded_folder, "--method=autopick", "--set=significance=1000", "--out", tmp_path)
    assert "from an earlier run: growth.csv" in done.stderr
    assert (tmp_path / "growth.csv").read_text() == "earlier"


def test_analyze_will_not_write_among_the_inputs(folder):
    assert "another folder" in invoke("analyze", folder, "--out", folder).stderr


def test_a_taken_port_is_reported(portal, tmp_path):
    done = invoke("serve", "--port", urlsplit(portal.url).port, "--data-dir", tmp_path)
    assert "Choose another port" in done.stderr


def test_a_client_is_sometimes_asked_to_connect_again_so_that_another_process_can_serve_it(portal):
    client = session()
    answers = [client.get(f"{portal.url}/healthz") for _ in range(30)]
    assert {each.text for each in answers} == {"ok\n"}
    assert 0 < sum(each.headers["Connection"] == "close" for each in answers) < len(answers) / 2


@pytest.mark.slow
def test_ctrl_c_stops_the_server_and_the_worker(tmp_path):
    with serving(tmp_path) as portal:
        portal.page("/healthz")
        children = [int(pid) for pid in os.popen(f"pgrep -P {portal.process.pid}").read().split()]
        portal.process.send_signal(signal.SIGINT)
        assert (portal.process.wait(30), len(children)) == (0, 2)
        for child in children:
            with pytest.raises(ProcessLookupError):
                os.kill(child, 0)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", urlsplit(portal.url).port))


@pytest.fixture
def flaky_line(portal):
    """A relay to the portal that cuts the connection once after 10 MB, and counts what passes."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", urlsplit(portal.url).port)) as upstream:
                threading.Thread(target=self.back, args=[upstream], daemon=True).start()
                with suppress(OSError):
                    while data := self.request.recv(1 << 16):
                        relay.passed += len(data)
                        if relay.passed - len(data) < 10_000_000 <= relay.passed:
                            break
                        upstream.sendall(data)
                    upstream.shutdown(socket.SHUT_RDWR)

        def back(self, upstream):
            with suppress(OSError):
                while data := upstream.recv(1 << 16):
                    self.request.sendall(data)
                self.request.shutdown(socket.SHUT_RDWR)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.passed, relay.daemon_threads = 0, True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield relay
        relay.shutdown()


def test_upload_goes_on_after_a_cut_without_starting_again(portal, flaky_line, folder):
    samples.write(folder, {"film.mp4": os.urandom(20_000_000)})
    url = f"http://127.0.0.1:{flaky_line.server_address[1]}"
    done = invoke(
        "upload", folder, "--url", url, "--token", portal.token, "--project", "demo", "--name", "Over a bad line"
    )
    assert done.exit_code == 0, done.output
    assert "1,080 picks" in portal.page(done.stdout.split(url)[1].strip())
    assert 21_000_000 < flaky_line.passed < 23_000_000


def test_upload_says_which_line_answers_a_question(portal, tmp_path):
    samples.write(tmp_path, {"pressure.csv": "time_s,pressure\n0,1\n"})
    done = invoke("upload", tmp_path, "--url", portal.url, "--token", portal.token, "--project", "Demo")
    assert (done.exit_code, 'Add unit = "MPa"' in done.stderr, "/uploads/" in done.stderr) == (1, True, True)


def test_upload_with_a_wrong_token_or_project_says_so(portal, folder):
    assert "valid personal token" in invoke("upload", folder, "--url", portal.url, "--token", "hfi_no").stderr
    assert (
        "“Demo” (" in invoke("upload", folder, "--url", portal.url, "--token", portal.token, "--project", "None").stderr
    )


@pytest.mark.slow
def test_an_administrator_imports_a_folder_on_the_server(portal, folder):
    done = hfimaging("import", folder, "--project", "Demo", env=portal.env)
    assert done.returncode == 0, done.stderr
    assert "1,080 picks" in portal.page(done.stdout.split()[-1])
