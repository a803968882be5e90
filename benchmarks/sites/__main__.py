"""All that is claimed for sites, in one command."""

import argparse
import time
from pathlib import Path

from benchmarks.sites.days import check_days, days_in, generated_days
from benchmarks.sites.scaling import check_scaling
from benchmarks.sites.small_cases import check_small_cases
from benchmarks.targets import Targets

PARTS = ("scaling", "days", "small")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="request bodies, with a reference.csv if there is one")
    parser.add_argument("--days", type=int, default=1, help="how many days of each kind to generate")
    parser.add_argument("--cases", type=int, default=200, help="how many small sites to try")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--cpu-time", action="store_true", help="count time limits in CPU time, on a busy machine")
    given = parser.parse_args()
    if given.cpu_time:
        time.perf_counter = time.process_time
    with Targets() as targets:
        if "scaling" in given.only:  # first, so that the peak memory is not that of HiGHS
            check_scaling(targets)
        if "days" in given.only:
            check_days(days_in(given.folder) if given.folder else generated_days(given.days), targets)
        if "small" in given.only:
            check_small_cases(given.cases, targets)


if __name__ == "__main__":
    main()
