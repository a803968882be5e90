"""A long run of jobs and events under random SIGKILLs of every process: is anything lost?"""

import tempfile
from pathlib import Path

from tests.support.faults import fault_run

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tally = fault_run(Path(scratch), jobs=500, events=2000, kills=60)
    print(f"Kills: {dict(tally.kills)}\nJobs: {dict(tally.endings)}")
    print("\n".join(tally.faults) or "Nothing lost, stuck, doubled or infeasible.")
    raise SystemExit(bool(tally.faults))
