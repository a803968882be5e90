"""Where the `chargeplan` command begins."""

import sys

from chargeplan.app.health_check import check
from chargeplan.worker.processes.init import act_as_init


def run() -> None:
    if sys.argv[1:] == ["health"]:  # containers ask every few seconds, so this loads nothing of the service
        sys.exit(check())
    act_as_init()
    from chargeplan.app.cli.main import main  # slow to load

    main()


if __name__ == "__main__":
    run()
