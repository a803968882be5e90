"""A station's search: the least weighted tardiness so far, and the bound on it."""

from chargeplan.solver.inputs.options import Options
from chargeplan.solver.search.anytime import AnytimeSearch
from chargeplan.solver.station.instance import Instance, Plan, objective_of

MOST_RESERVE_PER_EV = 4e-5


class Search(AnytimeSearch[Options, Plan]):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.lower_bound: int | None = None

    def offer(self, instance: Instance, plan: Plan, ties: bool = False) -> bool:
        """Keep a feasible plan if it is the best so far, or with `ties` as good. Return whether it was kept."""
        objective = objective_of(instance.fleet, plan)
        with self.lock:
            if objective >= self.objective + ties:
                return False
            self.best, self.objective = plan.copy(), objective
        return True

    def reserve(self, seconds: float, instance: Instance) -> None:
        """Keep time for work after the search. The cap stops one slow measurement from eating the budget."""
        self.seconds -= min(seconds, MOST_RESERVE_PER_EV * instance.size)

    def prove(self, lower_bound: int) -> None:
        self.lower_bound = max(self.lower_bound or 0, lower_bound)

    def is_optimal(self) -> bool:
        return self.objective <= (self.lower_bound or 0)


def batch_size(instance: Instance) -> int:
    """Return how many orders a kernel may decode before it returns so that the clock can be checked."""
    return max(1, 2_000_000 // (instance.size + 1) ** 2)
