import subprocess
import sys

import pytest

from tests.support.service import environment

pytestmark = pytest.mark.slow

# In a process of its own: in this one, other tests have loaded kernels already.
SCRIPT = """
import gc
from numba.core.registry import CPUDispatcher
from chargeplan.solver import Options, SiteOptions, solve
from chargeplan.solver.site import solving as site
from chargeplan.solver.site.example import example_site
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.solving import ALGORITHMS
from chargeplan.solver.warm_up import warm_up_all
from tests.support.live import Controller
from tests.support.cases import random_problem
from tests.support.site_cases import random_site
from tests.solver.station.live.test_replan import queue_of_two

def loaded():
    kernels = [one for one in gc.get_objects() if issubclass(type(one), CPUDispatcher)]
    return {(str(one), kind) for one in kernels for kind in one.overloads}

warm_up_all(print)
warm = loaded()
for algorithm in ALGORITHMS:
    for problem in (*map(random_problem, range(20)), example_day(days=4), example_day(1)):
        solve(problem, Options(algorithm=algorithm, time_limit_seconds=0.3, max_iterations=2))
    queue_of_two(Controller, solver={"algorithm": algorithm}).replan()
for algorithm in site.ALGORITHMS:
    for problem in (*map(random_site, range(10)), example_site("relays", evs=20)):
        options = SiteOptions(algorithm=algorithm, time_limit_seconds=0.1, max_iterations=2)
        solve(problem, options)
        instance = site.translate(problem).instance
        fleet = instance.fleet._replace(amps_now=instance.fleet.max_amps)
        site.find_periods(instance._replace(fleet=fleet), options, site.Periods.none(instance.size))
print(len(warm) > 10, [name for name, _ in loaded() - warm])
"""


def test_later_starts_use_the_cache_and_no_kernel_is_left_to_load_during_a_job():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, env=environment())
    assert run.stdout == "True []\n", run.stdout + run.stderr
