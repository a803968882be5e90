"""`chargeplan backup`."""

import shutil
import time
from pathlib import Path
from typing import Annotated

from typer import Argument

from chargeplan.app.cli.serve import DataDir, settings_from
from chargeplan.app.cli.terminal import err
from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError
from chargeplan.worker.processes.embedded import EmbeddedServer, reach_redis
from chargeplan.worker.processes.restoring import SNAPSHOT


def backup(file: Annotated[Path, Argument(help="The snapshot to write.")], data_dir: DataDir = None) -> None:
    """Copy the embedded Redis's data to a file, whether or not the service is running."""
    settings = settings_from(data_dir=data_dir)
    if settings.redis_url is not None or not EmbeddedServer(settings.data_dir).has_data:
        raise ConflictError(f"no embedded data is in use at {settings.data_dir}: give its --data-dir")
    file = file / SNAPSHOT if file.is_dir() else file
    if not file.parent.is_dir():
        raise InvalidInputError(Fault(field=str(file), message=f"there is no folder {file.parent}"))
    if file.resolve() == (settings.data_dir / SNAPSHOT).resolve():
        raise InvalidInputError(Fault(field=str(file), message="would be taken for a restore: choose another place"))
    with reach_redis(settings) as redis:
        written = settings.data_dir / str(redis.config_get("dbfilename")["dbfilename"])
        while is_saving(redis.info("persistence")):
            time.sleep(0.05)
        redis.bgsave(schedule=False)
        while is_saving(status := redis.info("persistence")):
            time.sleep(0.05)
    if status["rdb_last_bgsave_status"] != "ok":
        raise ConflictError(f"the snapshot failed: see {settings.data_dir / 'redis.log'}")
    shutil.move(written, file)
    err.print(f"Wrote {file}.")


def is_saving(status: dict[str, object]) -> bool:
    return bool(status["rdb_bgsave_in_progress"] or status["aof_rewrite_in_progress"])
