"""All that is claimed for sites, in one command."""

import argparse
import time
from pathlib import Path

from benchmarks.sites.days import check_days, days_in, generated_days
from benchmarks.sites.replays import check_replays
from benchmarks.sites.scaling import check_scaling
from benchmarks.sites.small_cases import check_small_cases
from benchmarks.targets import Targets

PARTS = ("scaling", "days", "small")
LIVE_PARTS = ("replays", "replays-after-a-week")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="request bodies, with a reference.csv if there is one")
    parser.add_argument("--days", type=int, default=1, help="how many days of each kind to generate")
    parser.add_argument("--named", nargs="+", help="only the days of these names")
    parser.add_argument("--cases", type=int, default=200, help="how many small sites to try")
    parser.add_argument("--only", choices=PARTS + LIVE_PARTS, nargs="+", default=PARTS)
    parser.add_argument("--cpu-time", action="store_true", help="count time limits in CPU time, on a busy machine")
    given = parser.parse_args()
    if given.cpu_time:
        time.perf_counter = time.process_time
    days = days_in(given.folder) if given.folder else generated_days(given.days)
    chosen = [day for day in days if not given.named or day.name in given.named]
    with Targets() as targets:
        if "scaling" in given.only:  # first, so that the peak memory is not that of HiGHS
            check_scaling(targets)
        if "days" in given.only:
            check_days(chosen, targets)
        if "small" in given.only:
            check_small_cases(given.cases, targets)
        for part in LIVE_PARTS:
            if part in given.only:
                check_replays(chosen, targets, after_a_week=part != "replays")


if __name__ == "__main__":
    main()
