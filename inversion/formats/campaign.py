"""Telling a folder of several tests from the folder of one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from inversion.formats.files import File, natural_order
from inversion.formats.recognise import DOCUMENTS, TABLES, is_header

OF_ONE_TEST = ("pressure", "pump")
"""A table with one of these names belongs to a single test, as do experiment.toml and the rig's header."""
SHARED = ("sensors", "transducers")
"""A table with one of these names, beside the tests' folders, serves each test that has none of its own."""


def _marks_a_test(file: File) -> bool:
    is_log = file.stem in OF_ONE_TEST and file.suffix in (*TABLES, ".tdms", ".lvm")
    return is_log or file.name.lower() == "experiment.toml" or is_header(file)


def tests_in(files: Sequence[File]) -> dict[str, list[File]]:
    """Return the files of each test by its folder's name, or nothing if the files are those of a single test.

    The paths start with the test's folder. Any folders that wrap the whole campaign are taken off.
    """
    while files and all(file.folders for file in files) and len({file.folders[0] for file in files}) == 1:
        files = [replace(file, path=file.path.split("/", 1)[1]) for file in files]
    loose, folders = [file for file in files if not file.folders], defaultdict(list)
    for file in (file for file in files if file.folders):
        folders[file.folders[0]].append(file)
    if any(map(_marks_a_test, loose)) or sum(any(map(_marks_a_test, each)) for each in folders.values()) < 2:
        return {}
    tests = {}
    for name in sorted(folders, key=natural_order):
        own = folders[name]
        if any(_marks_a_test(file) or file.suffix not in DOCUMENTS for file in own):
            shared = [file for file in loose if file.stem in SHARED and all(each.stem != file.stem for each in own)]
            tests[name] = [*own, *(replace(file, path=f"{name}/{file.path}") for file in shared)]
    return tests
