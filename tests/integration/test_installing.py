"""Each way of installing gives one name, beside which a user's own modules and the released imports work."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from chargeplan.app.examples import TWO_CARS
from tests.support.service import environment

ROOT = Path(__file__).parents[2]
PROGRAM = """
import sys
import app.main, chargeplan, solver, worker.tasks
from chargeplan import Client

assert not {"numba", "fastapi", "redis"} & sys.modules.keys()
from chargeplan import *

assert app.main.OWNER == solver.OWNER == worker.tasks.OWNER == "the user"
assert chargeplan.__file__.startswith(sys.argv[2])
problem, options = Problem.model_validate_json(open("request.json").read()), Options(algorithm="fcfs")
schedule = Client(sys.argv[1]).solve(problem, options)
assert isinstance(schedule, Schedule) and verify(problem, schedule).feasible
print((solve(problem, options) if sys.argv[3] == "wheel" else schedule).objective)
"""
RELEASED_IMPORTS = """
import chargeplan, solver
from solver import *
from solver.site.grid import Grid, translate
from solver.site.planner import Planner
from solver.site.solving import find_periods
from solver.warm_up import warm_up_all
from solver.warmth import load_all_kernels

assert all(getattr(chargeplan, name) is getattr(solver, name) for name in solver.__all__)
print({one.__module__.partition(".")[0] for one in (translate, Planner, find_periods, warm_up_all, load_all_kernels)})
"""


def run(*command, **keywords):
    ended = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=600, **keywords)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def installed(kind, folder):
    """Install into a folder of its own, with the dependencies that the tests have, and return that folder."""
    source, target = folder / "source", folder / "installed"
    for part in ("src", "app", "worker", "solver"):
        shutil.copytree(ROOT / part, source / part, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if kind == "git":
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
            run("git", *words.split(), cwd=source)
        wanted = f"chargeplan @ git+{source.as_uri()}"
    else:
        run(sys.executable, "-m", "hatchling", "build", "--target", kind, cwd=source)
        (wanted,) = source.glob("dist/*")
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache", "--python", sys.executable]
    run(Path(sys.executable).with_name("uv"), "pip", "install", *flags, "--target", target, wanted)
    return target


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_it_works_beside_the_users_own_app_worker_and_solver(embedded, tmp_path, kind):
    target, own = installed(kind, tmp_path), tmp_path / "own"
    for name in ("app/main.py", "worker/tasks.py", "solver.py"):
        (own / name).parent.mkdir(parents=True, exist_ok=True)
        (own / name).write_text("OWNER = 'the user'")
    (own / "program.py").write_text(PROGRAM)
    (own / "request.json").write_text(json.dumps(TWO_CARS))
    there = {"cwd": own, "env": environment(cache_dir=tmp_path / "cache") | {"PYTHONPATH": f".:{target}"}}
    assert run(sys.executable, "program.py", embedded.url, target, kind, **there) == "45\n"
    assert run(target / "bin/chargeplan", "--version", **there).startswith("chargeplan ")
    assert {path.parent.name for path in target.glob("*/__init__.py")} == {"chargeplan", "solver"}
    wanted = ("chargeplan/py.typed", "solver/py.typed", "chargeplan/app/dashboard/index.html")
    assert all((target / name).is_file() for name in wanted)


@pytest.mark.parametrize("in_checkout", [False, True])
def test_the_released_imports_give_the_same_objects(tmp_path, in_checkout):
    assert run(sys.executable, "-c", RELEASED_IMPORTS, cwd=ROOT if in_checkout else tmp_path) == "{'chargeplan'}\n"
