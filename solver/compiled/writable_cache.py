"""A substitute for a cache folder that cannot be written, since Numba will not even read from such a folder."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path


def writable_cache(wanted: Path) -> Path:
    """Return `wanted` if it can be written, or else a private temporary folder that starts as a copy of it."""
    with suppress(OSError):
        wanted.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
        return wanted
    # A container with a read-only root may have no /tmp to write to, but it has /dev/shm.
    for base in (os.environ.get("TMPDIR") or "/tmp", "/tmp", "/dev/shm"):
        with suppress(OSError):
            stand_in = private_folder(Path(base)) / wanted.name
            if not stand_in.exists():
                stand_in.mkdir(exist_ok=True)
                copy_contents(wanted, stand_in)
            tempfile.TemporaryFile(dir=stand_in).close()
            return stand_in
    raise OSError(f"cannot write to {wanted.parent} or a temporary folder: set CHARGEPLAN_CACHE_DIR to one that can be")


def private_folder(base: Path) -> Path:
    """Return a folder under `base` that only this user can write to, since the cache holds code that is run."""
    folder = base / f"chargeplan-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        return folder
    return Path(tempfile.mkdtemp(prefix="chargeplan-cache-", dir=base))


def copy_contents(source: Path, target: Path) -> None:
    """Copy files without their permissions, which may be read-only. What cannot be copied is compiled again."""
    with suppress(OSError):
        for file in filter(Path.is_file, source.rglob("*")):
            copy = target / file.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            partial = copy.with_name(f"{copy.name}.{os.getpid()}")
            shutil.copyfile(file, partial)
            partial.replace(copy)
