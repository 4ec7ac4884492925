"""PostgreSQL and Redis as operators set them up, and get them wrong."""

import socket
import subprocess
from contextlib import closing

import psycopg2
import pytest

from tests.drills.services import Redis, free_port, started
from tests.system.processes import hfimaging, own_environment, python, running, wait_for

ANSWERS = "from hfimaging.jobs.celery import *; print(send('1', False), messages_waiting(False))"
FULL = """
CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS
  $$ BEGIN RAISE disk_full USING MESSAGE = 'could not extend file'; END $$;
CREATE TRIGGER full_disk BEFORE INSERT ON archive_traceblock
  FOR EACH ROW WHEN (NEW.source = 9) EXECUTE FUNCTION full_disk()
"""


def sql(env, statement):
    with closing(psycopg2.connect(env["DATABASE_URL"])) as connection, connection, connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchone()[0] if cursor.description else None


def test_a_full_database_stops_an_import_and_verify_needs_no_room(postgres, recorded_folder, tmp_path):
    with own_environment(tmp_path, DATABASE_URL=postgres.url) as env:
        hfimaging("manage", "migrate", env=env).check_returncode()
        sql(env, FULL)
        assert "disk is full" in hfimaging("import", recorded_folder, "--project", "First", env=env).stderr
        assert sql(env, "SELECT count(*) FROM archive_recording") == 0
        sql(env, "DROP TRIGGER full_disk ON archive_traceblock")
        assert "Choose a project" in hfimaging("import", recorded_folder, "--project", "Frist", env=env).stderr
        hfimaging("import", recorded_folder, "--project", "Second", "--new-project", env=env).check_returncode()
        done = hfimaging("verify", env=env | {"PGOPTIONS": "-c work_mem=1MB -c temp_file_limit=0"})
        assert (done.returncode, done.stderr) == (0, "")


def test_a_silent_database_is_given_up_on(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent, own_environment(tmp_path) as env:
        url = f"postgres://nobody@127.0.0.1:{silent.getsockname()[1]}/none"
        assert "timeout expired" in hfimaging("verify", env=env | {"DATABASE_URL": url}).stderr


def test_redis_is_reached_by_its_socket_and_over_tls_only_with_a_trusted_certificate(tmp_path):
    certificate, key, port = tmp_path / "redis.crt", tmp_path / "redis.key", free_port()
    making = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=redis -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    options = f"--tls-port {port} --tls-auth-clients no --tls-cert-file {certificate} --tls-key-file {key}"
    expected = {
        f"rediss://127.0.0.1:{port}/0": "False None",
        f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}": "False None",
        f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}": "True 1",
        f"unix://{tmp_path}/s?db=3": "True 1",
    }
    with started(Redis, *options.split(), "--unixsocket", tmp_path / "s"), own_environment(tmp_path / "data") as env:
        assert {url: python(ANSWERS, env | {"REDIS_URL": url}) for url in expected} == expected


def test_a_worker_with_the_wrong_password_is_not_alive(tmp_path):
    count = "from hfimaging.jobs.queue import *; print(Worker.objects.count(), live_workers().count())"
    with started(Redis, "--requirepass", "right") as redis:
        variables = {"REDIS_URL": redis.url.replace("//", "//:wrong@")}
        with own_environment(tmp_path / "data", **variables) as env:
            hfimaging("manage", "migrate", env=env).check_returncode()
            with running(["worker", "--processes=1"], env, log := tmp_path / "worker.log"):
                assert wait_for(lambda: (told := python(count, env)) != "0 0" and told) == "1 0"
                assert "Check REDIS_URL" in log.read_text()


@pytest.mark.parametrize(
    ("variable", "value", "cure"),
    [
        ("HFIMAGING_URL", "https://lab.test/portal", "cannot be served below a path"),
        ("HFIMAGING_URL", "lab.test", "Write it like"),
        ("REDIS_URL", "tcp://127.0.0.1", "must begin with"),
    ],
)
def test_an_address_that_cannot_work_fails_the_check(tmp_path, variable, value, cure):
    with own_environment(tmp_path, **{variable: value}) as env:
        done = hfimaging("manage", "check", env=env)
    assert (done.returncode, cure in done.stderr, "Traceback" in done.stderr) == (1, True, False)
