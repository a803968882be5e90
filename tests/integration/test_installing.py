import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app.examples import TWO_CARS
from tests.service import environment

ROOT = Path(__file__).parents[2]
PROGRAM = """
import sys
import app, chargeplan, solver, worker
from chargeplan import *

assert app.OWNER == solver.OWNER == worker.OWNER == "the user"
assert chargeplan.__file__.startswith(sys.argv[2])
problem, options = Problem.model_validate_json(open("request.json").read()), Options(algorithm="fcfs")
schedule = Client(sys.argv[1]).solve(problem, options)
assert isinstance(schedule, Schedule) and verify(problem, schedule).feasible
print((solve(problem, options) if sys.argv[3] == "wheel" else schedule).objective)
"""


def run(*command, **keywords):
    ended = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=300, **keywords)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def installed(kind, folder):
    """Into a folder of its own, with the dependencies that the tests have."""
    source, target = folder / "source", folder / "installed"
    for package in ("chargeplan", "app", "worker", "solver"):
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if kind == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
        (wanted,) = source.glob("dist/*.whl")
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
            run("git", *words.split(), cwd=source)
        wanted = f"chargeplan @ git+{source.as_uri()}"
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache", "--python", sys.executable]
    run(Path(sys.executable).with_name("uv"), "pip", "install", *flags, "--target", target, wanted)
    return target


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_it_works_beside_the_users_own_app_worker_and_solver(embedded, tmp_path, kind):
    target, own = installed(kind, tmp_path), tmp_path / "own"
    own.mkdir()
    for name in ("app", "worker", "solver"):
        (own / f"{name}.py").write_text("OWNER = 'the user'")
    (own / "program.py").write_text(PROGRAM)
    (own / "request.json").write_text(json.dumps(TWO_CARS))
    there = {"cwd": own, "env": environment(cache_dir=tmp_path / "cache") | {"PYTHONPATH": f".:{target}"}}
    assert run(sys.executable, "program.py", embedded.url, target, kind, **there) == "45\n"
    assert run(target / "bin/chargeplan", "--version", **there).startswith("chargeplan ")
    assert all((target / package / "py.typed").exists() for package in ("chargeplan", "solver", "worker"))


def test_with_no_namesake_both_names_give_the_same_library():
    import chargeplan
    import solver

    assert all(getattr(chargeplan, name) is getattr(solver, name) for name in solver.__all__)
