"""Restoring the embedded server from a snapshot that the user has put in its folder."""

import hashlib
import os
import shutil
from pathlib import Path

from chargeplan.solver.inputs.errors import ConflictError

SNAPSHOT = "dump.rdb"
FIRST_BASE = "appendonly.aof.1.base.rdb"
ORIGIN = "origin"  # in the log's folder: the digest of the snapshot that it began with, or nothing
END_MARK, CHECKSUM_BYTES = b"\xff", 8


class Restore:
    """The steps that make a snapshot the base of the append-only log, which is all that the server reads."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.snapshot, self.log = folder, folder / SNAPSHOT, folder / "appendonlydir"

    def was_done(self) -> bool:
        """Return whether the log began with this snapshot."""
        if (self.log / ORIGIN).exists():
            return (self.log / ORIGIN).read_text() == digest(self.snapshot)
        # Release 0.1.0 kept no origin. Once its log has been rewritten, nothing tells that it began otherwise.
        base = self.log / FIRST_BASE
        return self.log.exists() and (not base.exists() or digest(base) == digest(self.snapshot))

    def record_origin(self) -> None:
        """Record which snapshot the running server's log began with, if any, unless that is recorded already."""
        if not (self.log / ORIGIN).exists():
            (self.log / ORIGIN).write_text(digest(self.snapshot) if self.snapshot.exists() else "")

    def check_snapshot(self) -> None:
        with self.snapshot.open("rb") as file:
            begins_well = file.read(6).startswith((b"REDIS", b"VALKEY"))
            file.seek(max(0, file.seek(0, os.SEEK_END) - CHECKSUM_BYTES - 1))
            if not begins_well or file.read(1) != END_MARK:
                raise self.damaged()

    def damaged(self) -> ConflictError:
        return ConflictError(f"{self.snapshot} is cut short, damaged or no snapshot: copy the backup again")

    def replace_log(self) -> None:
        staged = self.folder / "restoring"
        staged.mkdir(exist_ok=True)
        shutil.copy(self.snapshot, staged / FIRST_BASE)
        (staged / "appendonly.aof.manifest").write_text(f"file {FIRST_BASE} seq 1 type b\n")
        (staged / ORIGIN).write_text(digest(self.snapshot))
        self.drop_log()
        staged.rename(self.log)

    def drop_log(self) -> None:
        if self.log.exists():
            shutil.rmtree(self.log)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
