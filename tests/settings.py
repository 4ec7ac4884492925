"""The portal's settings, in a throw-away data directory and on a queue of their own."""

import atexit
import os
import shutil
import tempfile
import uuid

os.environ["HFIMAGING_DATA_DIR"] = tempfile.mkdtemp(prefix="hfimaging-tests-")
os.environ["HFIMAGING_QUEUE"] = f"hfimaging-test-{uuid.uuid4().hex}"
os.environ.pop("HFIMAGING_URL", None)
atexit.register(shutil.rmtree, os.environ["HFIMAGING_DATA_DIR"], ignore_errors=True)

from hfimaging.settings import *  # noqa: E402, F403
from hfimaging.settings import DATA_DIR, DATABASES  # noqa: E402

# SQLite in a file, where a worker process can reach it too.
on_sqlite = DATABASES["default"]["ENGINE"].endswith("sqlite3")
DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3") if on_sqlite else f"test_{uuid.uuid4().hex}"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
