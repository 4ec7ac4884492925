import subprocess
import sys
from pathlib import Path

import yaml

from tests.system.processes import running, serving, wait_for


def test_the_commands_of_the_compose_file_make_a_working_portal(tmp_path):
    services = yaml.safe_load((Path(__file__).parents[2] / "compose.yaml").read_text())["services"]
    (_, _, *web), (_, *worker) = services["web"]["command"], services["worker"]["command"]
    # The last --host wins: a test must not listen beyond this machine.
    with serving(tmp_path, *web, "--host=127.0.0.1", "--demo") as portal:
        check = services["web"]["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", portal.url)
        subprocess.run([sys.executable, "-c", check], check=True, env={})
        get = portal.page
        assert "Queued" in get("/")
        with running(worker, portal.env, tmp_path / "worker.log"):
            wait_for(lambda: "Vp is" in get("/experiments/1/"))
