"""The speed of the decoder and of ACS: 180 cars, one core."""

from functools import partial
from timeit import repeat

from benchmarks.targets import Targets
from chargeplan.solver import Options, solve
from chargeplan.solver.station import plain_decoder
from chargeplan.solver.station.decoder import decode, new_decoder
from chargeplan.solver.station.example import EVEN, SKEWED, example_day
from chargeplan.solver.station.instance import build_instance
from chargeplan.solver.station.paper.rules import rule_order


def main() -> None:
    with Targets() as targets:
        for kind, shares in (("even", EVEN), ("skewed", SKEWED)):
            day = example_day(max_imbalance=0.2, shares=shares)
            schedule = solve(day, Options(algorithm="acs"))
            targets.at_least(f"{kind}: ants a second", schedule.evaluations / schedule.solve_seconds, 30_000)
            instance = build_instance(day)
            order = rule_order("edt", instance.fleet)
            plain = min(repeat(partial(plain_decoder.decode, instance, order), number=5)) / 5
            compiled = min(repeat(partial(decode, new_decoder(instance), order), number=2000)) / 2000
            targets.at_least(f"{kind}: compiled decoder against the NumPy one", plain / compiled, 150)


if __name__ == "__main__":
    main()
