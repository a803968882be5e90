"""All that is claimed for the gateway."""

import argparse
import asyncio
import random
import tempfile
import time
from pathlib import Path

from benchmarks.gateway.crowd import check_crowd
from benchmarks.gateway.parity import check_parity
from benchmarks.gateway.peer import check_peer
from benchmarks.gateway.soak import check_soak
from benchmarks.targets import Targets
from tests.support.gateway.fuzzing import fuzz

PARTS = ("soak", "parity", "crowd", "fuzz", "peer")
FUZZ_BATCHES, FUZZ_FRAMES = 200, 1000


def check_fuzz(targets: Targets) -> None:
    slowest, refused = 0.0, 0
    for seed in range(FUZZ_BATCHES):
        began = time.perf_counter()
        refused += fuzz(random.Random(seed), FUZZ_FRAMES)[1]
        slowest = max(slowest, time.perf_counter() - began)
    print(f"\nOf {FUZZ_BATCHES * FUZZ_FRAMES:,} mangled frames, {refused:,} were refused, and none crashed a reader")
    targets.at_most("seconds for the slowest thousand frames", slowest, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--minutes", type=float, default=5, help="of the soak and of the day that is compared")
    parser.add_argument("--seed", type=int, default=101)
    given = parser.parse_args()
    with Targets() as targets:
        for part in given.only:
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                if part == "soak":
                    asyncio.run(check_soak(folder, given.minutes, given.seed, targets))
                elif part == "parity":
                    asyncio.run(check_parity(folder, given.minutes, given.seed, targets))
                elif part == "crowd":
                    asyncio.run(check_crowd(folder, targets))
                elif part == "peer":
                    check_peer(folder, targets)
                else:
                    check_fuzz(targets)


if __name__ == "__main__":
    main()
