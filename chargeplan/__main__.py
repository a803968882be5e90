"""The `chargeplan` command, which is `app` wherever it is run."""

from chargeplan.namesakes import put_ours_first


def run() -> None:
    put_ours_first()
    from app.__main__ import run as run_app

    run_app()


if __name__ == "__main__":
    run()
