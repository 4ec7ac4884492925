import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import inversion

CALLER = """from inversion.callee import factor
from inversion.common.compiled import compiled

@compiled
def scaled(x):
    return factor() * x
"""
CALLEE = "from inversion.common.compiled import inlined\n\n@inlined\ndef factor():\n    return {}\n"
SCRIPT = "from inversion.caller import scaled; print(scaled(5), sum(scaled.stats.cache_hits.values()))"


@pytest.mark.slow
def test_a_compiled_function_is_cached_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "inversion"
    shutil.copytree(Path(inversion.__file__).parent / "common", package / "common")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def result_and_cache_hits(factor):
        (package / "callee.py").write_text(CALLEE.format(factor))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", SCRIPT], cwd=tmp_path, env=environment).split()

    assert [result_and_cache_hits(factor) for factor in (2, 2, 3)] == [[b"10", b"0"], [b"10", b"1"], [b"15", b"0"]]
