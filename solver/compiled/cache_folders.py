"""Where compiled kernels are kept, and when they are thrown away."""

import fcntl
import hashlib
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
from platformdirs import user_cache_path

from chargeplan.solver.compiled.writable_cache import writable_cache

SOLVER = Path(__file__).parents[1]
FIRST_SOLVER = SOLVER.parents[1] / "solver"  # where the first release installed it
SHARED_PACKAGES = ("compiled", "search")  # those whose kernels the others call
HAS_COMPILED_CODE = re.compile(rb"^(@(kernel|inlined|subroutine)|(from|import) numba)", re.MULTILINE)
FOLDER_NAME = re.compile(r"([a-z_]+-[0-9a-f]{8}-)?[0-9a-f]{16}")  # release 0.1.0 had the digest alone
FILE_NAME = re.compile(r".*\.(nbi|nbc|compiled|lock)(\..*)?")
UNUSED_SECONDS = 30 * 24 * 3600


@cache
def cache_folder(package: str) -> Path:
    """One folder for each state of the sources of the kernels in a package, such as `station`, and of those they call.

    Numba notices a change in a kernel's own file only, and would keep its stale copy of a kernel from another.
    """
    paths = sorted(path for part in {package, *SHARED_PACKAGES} for path in (SOLVER / part).rglob("*.py"))
    sources = b"".join(filter(HAS_COMPILED_CODE.search, map(Path.read_bytes, paths)))
    name = f"{package}-{digest(f'{SOLVER} {sys.prefix}'.encode())[:8]}-{digest(sources + numba.__version__.encode())}"
    wanted = Path(os.environ.get("CHARGEPLAN_CACHE_DIR") or user_cache_path("chargeplan")) / name
    is_new = not os.path.exists(wanted)  # noqa: PTH110 - a Path would raise where it may not look
    while not keep_in_use(folder := writable_cache(wanted)):
        pass
    if is_new:
        remove_stale(folder)
    return folder


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def keep_in_use(folder: Path) -> bool:
    """Keep a folder from being removed while this process or a fork of it lives. False if it just has been."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # where there are no locks, nothing is removed either
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            os.utime(descriptor)
        return os.path.samestat(os.fstat(descriptor), folder.stat())
    except FileNotFoundError:
        return False


def remove_stale(current: Path) -> None:
    """Remove the folders that `current` has replaced, and any that has long been unused, unless a process holds it."""
    with suppress(OSError):
        for folder in list(current.parent.iterdir()):
            if folder != current and FOLDER_NAME.fullmatch(folder.name):
                with suppress(OSError):
                    remove_if_stale(folder, current)


def remove_if_stale(folder: Path, current: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        files = [path for path in folder.rglob("*") if not path.is_dir()]
        is_a_cache = all(FILE_NAME.fullmatch(file.name) for file in files)
        has_kernels = any(file.suffix == ".nbi" for file in files)
        is_abandoned = has_kernels and max(uses(folder, files)) < time.time() - UNUSED_SECONDS
        if is_a_cache and (replaces(current, folder) or is_abandoned):
            shutil.rmtree(folder)
    finally:
        os.close(descriptor)


def replaces(current: Path, folder: Path) -> bool:
    """Whether both are for the same package of this installation. In 0.1.0, only Numba's own folder tells."""
    of_first_release = folder / f"solver_{hashlib.sha1(str(FIRST_SOLVER).encode()).hexdigest()}"
    return folder.name.rpartition("-")[0] == current.name.rpartition("-")[0] or of_first_release.is_dir()


def uses(folder: Path, files: list[Path]) -> Iterator[float]:
    """Release 0.1.0 did not touch its folder, so the times at which files were read count too."""
    yield folder.stat().st_mtime
    yield from (file.stat().st_atime for file in files)
