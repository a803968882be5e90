import os
import subprocess
import sys
import tempfile

import pytest

from chargeplan.solver.compiled.writable_cache import writable_cache
from tests.support.service import environment


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """A compiled cache that refuses writes, as permissions would not if the tests run as root."""
    wanted, temporary_file = tmp_path / "image" / "digest", tempfile.TemporaryFile
    (wanted / "station").mkdir(parents=True)
    (wanted / "station" / "decode.nbi").write_text("compiled")
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: temporary_file(dir=dir / "x" if dir == wanted else dir))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return wanted


def test_a_read_only_cache_is_copied_and_not_compiled_again(read_only):
    stand_in = writable_cache(read_only)
    assert stand_in != read_only
    assert (stand_in / "station" / "decode.nbi").read_text() == "compiled"
    assert writable_cache(read_only) == stand_in


def test_a_stand_in_that_others_can_write_to_is_not_trusted(read_only, tmp_path):
    planted = tmp_path / f"chargeplan-cache-{os.getuid()}"
    planted.mkdir()
    planted.chmod(0o777)
    assert planted not in writable_cache(read_only).parents


def test_the_solver_loads_where_its_cache_folder_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    variables = environment(cache_dir=tmp_path / "file" / "cache") | {"TMPDIR": str(tmp_path)}
    script = "from chargeplan.solver.compiled.cache_folders import cache_folder; print(cache_folder('station'))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=variables)
    assert run.stdout.startswith(f"{tmp_path}/chargeplan-cache-"), run.stderr
