import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml

from tests.system.processes import hfimaging, own_environment, running, serving, wait_for

ROOT = Path(__file__).parents[2]


def test_the_commands_of_the_compose_file_make_a_working_portal(tmp_path, small_folder):
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    (_, _, *web), (_, *worker) = services["web"]["command"], services["worker"]["command"]
    # The last --host wins: a test must not listen beyond this machine.
    with serving(tmp_path, *web, "--host=127.0.0.1") as portal:
        check = services["web"]["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", portal.url)
        subprocess.run([sys.executable, "-c", check], check=True, env={})
        portal.make_project()
        hfimaging("import", small_folder, env=portal.env).check_returncode()
        portal.api("POST", "/experiments/1/runs", json={"method": "fronts"})
        assert "Queued" in portal.page("/")
        with running(worker, portal.env, tmp_path / "worker.log"):
            wait_for(lambda: "circle favoured" in portal.page("/experiments/1/"))


def test_the_manuals_recipe_backs_up_and_restores_into_a_portal_that_was_started(postgres, small_folder, tmp_path):
    tools = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["tools"]
    assert [volume.rsplit(":", 1)[1] for volume in tools["volumes"]] == ["/data", "/backups"]
    recipe = re.findall(r"docker compose run --rm tools (.*)", (ROOT / "docs" / "server.md").read_text())
    backup, restore = (line.replace("/backups", str(tmp_path / "backups")).split() for line in recipe)
    with own_environment(tmp_path / "old", DATABASE_URL=postgres.url) as env:
        hfimaging("manage", "migrate", env=env).check_returncode()
        hfimaging("import", small_folder, "--project", "First", env=env).check_returncode()
        hfimaging(*backup, env=env).check_returncode()
    with serving(tmp_path, "--no-worker", DATABASE_URL=postgres.url) as portal:
        assert "Small block" not in portal.page("/")
        hfimaging(*restore, env=portal.env).check_returncode()
        assert portal.api("GET", "/experiments").json()["items"][0]["name"] == "Small block"


def test_the_image_has_the_s3_extra_and_every_import_is_declared():
    (pins,) = re.findall(r"-r /source/(\S+)", (ROOT / "Dockerfile").read_text())
    assert f"!{pins}" in (ROOT / ".dockerignore").read_text()
    image, plain = (set((ROOT / name).read_text().splitlines()) for name in (pins, "requirements.txt"))
    assert plain < image and any(line.startswith("django-storages==") for line in image)

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {
        re.match(r"[\w-]+", each)[0] for each in project["dependencies"] + project["optional-dependencies"]["s3"]
    }
    # These come with a declared package, which fixes their versions.
    declared |= {"kombu", "redis", "boto3", "botocore", "pydantic-core", "hfimaging"}
    sources = [path.read_text() for name in ("hfimaging", "inversion") for path in (ROOT / name).rglob("*.py")]
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", "\n".join(sources), re.MULTILINE))
    imported -= sys.stdlib_module_names
    owners = {name: found[0] for name, found in packages_distributions().items() if name in imported}
    assert {name for name, owner in owners.items() if owner.lower().replace("_", "-") not in declared} == set()
