"""A session of each version with npm's ocpp-rpc in strict mode as the charger. It needs Node.js and npm."""

import shutil
import subprocess
from pathlib import Path

from benchmarks.targets import Targets
from tests.support.gateway.processes import GatewayProcess
from tests.support.service import Serve

VERSIONS = ("1.6", "2.0.1")


def check_peer(folder: Path, targets: Targets) -> None:
    subprocess.run(["npm", "install", "--silent", "--prefix", folder, "ocpp-rpc@2"], check=True)
    script = shutil.copy(Path(__file__).with_name("peer.cjs"), folder)
    points = [{"id": version, "charge_point_id": version, "lines": [1, 2, 3], "max_amps": 16} for version in VERSIONS]
    with Serve(folder) as service:
        service.http.put("/v1/sites/peer", json={"max_amps": 40, "points": points}).raise_for_status()
        with GatewayProcess(folder, service.url, "peer") as gateway:
            print()
            failed = sum(
                subprocess.run(["node", script, gateway.url, one], timeout=120).returncode != 0 for one in VERSIONS
            )
        stays = len(service.http.get("/v1/sites/peer/history").json()["evs"])
    targets.at_most("sessions that ocpp-rpc refused", failed, 0)
    targets.at_least("stays in the history", stays, len(VERSIONS))
