"""The largest kernels of `hybrid`, each run without the others, so that they can be compiled side by side."""

import math

from chargeplan.solver.inputs.options import Options
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.hybrid.cooling import Effort, cool
from chargeplan.solver.station.hybrid.pricing import ROUGH, Pricing
from chargeplan.solver.station.hybrid.windows import cut_out
from chargeplan.solver.station.instance import Instance, Plan, build_instance
from chargeplan.solver.station.search import Search


def late_car() -> tuple[Instance, Plan, Search]:
    instance = build_instance(example_day(evs=1))
    plan = Plan(instance.fleet.due.copy(), instance.fleet.line.copy())
    return instance, plan, Search(Options(time_limit_seconds=600))


def run_annealing() -> None:
    instance, plan, search = late_car()
    window = cut_out(instance, plan, 0, 10_000, instance.supply.room)
    cool(window, None, Effort(moves_per_ev=1), seed=0, search=search, floor=0)


def run_pricing() -> None:
    Pricing(*late_car()).follow(ROUGH._replace(last_stage=0), math.inf)
