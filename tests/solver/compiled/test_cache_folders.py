import hashlib
import os
import shutil
import time

import pytest

from chargeplan.solver.compiled import cache_folders
from chargeplan.solver.compiled.cache_folders import FIRST_SOLVER, UNUSED_SECONDS, keep_in_use, remove_stale

CURRENT, REPLACED = f"station-aaaaaaaa-{'0' * 16}", f"station-aaaaaaaa-{'1' * 16}"
OF_ANOTHER_INSTALLATION, OF_FIRST_RELEASE = f"station-bbbbbbbb-{'1' * 16}", "1" * 16


def filled(folder, file="kernels/decode.nbi", is_old=False):
    (folder / file).parent.mkdir(parents=True)
    (folder / file).touch()
    for path in (folder / file, folder) * is_old:
        os.utime(path, (time.time() - UNUSED_SECONDS - 60,) * 2)
    return folder


@pytest.mark.parametrize(
    ("name", "details", "stays"),
    [
        (REPLACED, {}, False),
        (f"site-aaaaaaaa-{'1' * 16}", {}, True),
        (OF_ANOTHER_INSTALLATION, {}, True),
        (OF_ANOTHER_INSTALLATION, {"is_old": True}, False),
        (OF_FIRST_RELEASE, {}, True),
        (OF_FIRST_RELEASE, {"is_old": True}, False),
        (
            OF_FIRST_RELEASE,
            {"file": f"solver_{hashlib.sha1(str(FIRST_SOLVER).encode()).hexdigest()}/decode.nbi"},
            False,
        ),
        (OF_FIRST_RELEASE, {"is_old": True, "file": "letters/mother.txt"}, True),
        (OF_FIRST_RELEASE, {"is_old": True, "file": "project/poetry.lock"}, True),
        ("other-program", {"is_old": True}, True),
    ],
)
def test_only_caches_that_are_replaced_or_long_unused_are_removed(tmp_path, name, details, stays):
    current, other = filled(tmp_path / CURRENT), filled(tmp_path / name, **details)
    remove_stale(current)
    assert (current.exists(), other.exists()) == (True, stays)


def test_the_cache_of_a_version_that_is_running_stays(tmp_path):
    running = filled(tmp_path / REPLACED)
    assert keep_in_use(running)
    remove_stale(filled(tmp_path / CURRENT))
    assert (running / "kernels/decode.nbi").exists()


def test_kernels_are_compiled_again_when_a_constant_that_they_import_changes(tmp_path, monkeypatch):
    solver = shutil.copytree(cache_folders.SOLVER, tmp_path / "solver", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache_folders, "SOLVER", solver)
    monkeypatch.setenv("CHARGEPLAN_CACHE_DIR", str(tmp_path / "cache"))

    def folder_after_a_change_of(file):
        (solver / file).write_text((solver / file).read_text() + "NEVER = 1\n")
        return cache_folders.cache_folder.__wrapped__("station")

    first, same, other = map(folder_after_a_change_of, ("warm_up.py", "site/sizing.py", "inputs/times.py"))
    assert first == same != other
