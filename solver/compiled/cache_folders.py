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
IMPORTS = re.compile(r"^from chargeplan\.solver\.([\w.]+) import \(?\s*(\w+)", re.MULTILINE)
FOLDER_NAME = re.compile(r"([a-z_]+-[0-9a-f]{8}-)?[0-9a-f]{16}")  # release 0.1.0 had the digest alone
FILE_NAME = re.compile(r".*\.(nbi|nbc|compiled|lock)(\..*)?")
UNUSED_SECONDS = 30 * 24 * 3600


@cache
def cache_folder(package: str) -> Path:
    """Return the folder for the kernels of a package, such as `station`. A change to their sources gives a new one."""
    sources = b"".join(path.read_bytes() for path in kernel_sources(package))
    name = f"{package}-{digest(f'{SOLVER} {sys.prefix}'.encode())[:8]}-{digest(sources + numba.__version__.encode())}"
    wanted = Path(os.environ.get("CHARGEPLAN_CACHE_DIR") or user_cache_path("chargeplan")) / name
    is_new = not os.path.exists(wanted)  # noqa: PTH110 - a Path would raise where it may not look
    while not keep_in_use(folder := writable_cache(wanted)):
        pass
    if is_new:
        remove_stale(folder)
    return folder


def kernel_sources(package: str) -> list[Path]:
    """Return the package's files that have compiled code, and all files that those import, at any depth.

    Numba notices a change in a kernel's own file only. It would keep a stale copy of another's function or constant.
    """
    paths = (path for part in {package, *SHARED_PACKAGES} for path in (SOLVER / part).rglob("*.py"))
    unread, found = [path for path in paths if HAS_COMPILED_CODE.search(path.read_bytes())], set()
    while unread:
        if (path := unread.pop()) not in found and path.is_file():
            found.add(path)
            for module, name in IMPORTS.findall(path.read_text(encoding="utf-8")):
                unread += [
                    SOLVER.joinpath(*parts.split(".")).with_suffix(".py") for parts in (module, f"{module}.{name}")
                ]
    return sorted(found)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def keep_in_use(folder: Path) -> bool:
    """Protect a folder from removal while this process or a fork lives. Return False if it is already gone."""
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
        is_abandoned = has_kernels and max(use_times(folder, files)) < time.time() - UNUSED_SECONDS
        if is_a_cache and (replaces(current, folder) or is_abandoned):
            shutil.rmtree(folder)
    finally:
        os.close(descriptor)


def replaces(current: Path, folder: Path) -> bool:
    """Return whether both folders serve one package of this installation. For 0.1.0, Numba's subfolder tells."""
    of_first_release = folder / f"solver_{hashlib.sha1(str(FIRST_SOLVER).encode()).hexdigest()}"
    return folder.name.rpartition("-")[0] == current.name.rpartition("-")[0] or of_first_release.is_dir()


def use_times(folder: Path, files: list[Path]) -> Iterator[float]:
    """Yield the times at which a folder was used. Release 0.1.0 did not touch it, so reads of files count too."""
    yield folder.stat().st_mtime
    yield from (file.stat().st_atime for file in files)
