"""Where the `chargeplan` command begins."""

from worker.processes.init import stand_in_for_init


def run() -> None:
    stand_in_for_init()
    from app.cli.main import main  # slow to load

    main()


if __name__ == "__main__":
    run()
