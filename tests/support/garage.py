"""A live site with simulated cars, played minute by minute, with a reading and any re-plan in each."""

from chargeplan.app.simulation.car import SimulatedCar
from chargeplan.solver.inputs.times import DAY
from tests.support.live_site import SiteController, points

CHEAP_NIGHT = [{"from": "00:00", "price": 0.2}, {"from": "06:00", "price": 0.4}]


def at(hour, day=0):
    return round(day * DAY + 60 * hour)


class Garage(SiteController):
    """Three lines of 25 A, with points of 16 A. `meter` and `message` can be replaced, to spoil what is reported."""

    defaults = {"lines": 3, "max_amps": 25, "points": points()}  # noqa: RUF012

    def __init__(self, building=lambda minute: None, every=1, **config):
        super().__init__(**config)
        self.building, self.every = building, every
        self.cars, self.cost, self.offers, self.most_over = {}, 0, [], 0

    @property
    def now(self):
        return self.state.now

    def plug_in(self, id, need, minute=None, said=None, **car):
        self.cars[id] = SimulatedCar(id, need, **car)
        self.arrive(id, arrival=minute, **said or {})
        return self.cars[id]

    def unplug(self, id):
        self.depart(id)
        return self.cars.pop(id)

    def meter(self, car):
        return car.reading().model_dump(exclude={"id"})

    def message(self):
        return {"base_load_amps": self.building(self.now)}

    def chargers(self):
        """What the cars draw on each line."""
        load = [0, 0, 0]
        for stay in self.state.stays:
            for line, amps in zip(self.state.car(stay).point_lines, self.cars[stay.id].phase_amps(), strict=False):
                load[line - 1] += amps
        return load

    def run(self, until):
        for minute in range(self.now, until):
            self.replan_if_asked()
            self.offers.append(offers := self.amps(minute))
            kwh = sum(car.charge(offers[id]) for id, car in self.cars.items())
            self.cost += kwh * (0.2 if minute % DAY < 360 else 0.4)
            self.most_over = max(self.most_over, max(self.chargers()) - self.config["max_amps"])
            self.tick(minute + 1)
            if self.now % self.every == 0:
                self.read(self.now, **self.message(), **{id: self.meter(car) for id, car in self.cars.items()})
        self.replan_if_asked()
