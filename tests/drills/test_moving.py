"""From SQLite to PostgreSQL and back, by a backup and by an export, with nothing lost on the way."""

import pickle

from tests.drills.test_stored import stored_backup
from tests.system.processes import hfimaging, own_environment, python

DESCRIBE_AND_EXPORT = """
import pickle
from hfimaging.archive.models import Experiment
from hfimaging.services.exchange.export import export
from tests.portal.history import everything_of

experiment = Experiment.objects.latest("pk")
with open({!r}, "wb") as file:
    file.writelines(export(experiment))
print(pickle.dumps(everything_of(experiment)).hex())
"""


def test_a_portal_and_an_experiment_cross_between_the_databases(tmp_path, postgres):
    backup, export, states = stored_backup(tmp_path), tmp_path / "moved.eln", []

    def describe(env, path):
        return pickle.loads(bytes.fromhex(python(DESCRIBE_AND_EXPORT.format(str(path)), env)))

    for stop, url in enumerate(["", postgres.url, ""]):
        with own_environment(tmp_path / f"portal{stop}", DATABASE_URL=url, REDIS_URL="") as env:
            hfimaging("restore", backup, env=env).check_returncode()
            hfimaging("backup", backup := tmp_path / f"backup{stop}", env=env).check_returncode()
            arrived = export.rename(tmp_path / "arrived.eln") if stop else None
            states.append(describe(env, export))
            if arrived:
                hfimaging("import", arrived, "--user", "editor", env=env).check_returncode()
                imported = describe(env, arrived)
                assert imported | {name: imported[name][1:] for name in ("uploads", "activity")} == states[0]
    assert states == [states[0]] * 3
