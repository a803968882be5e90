"""Whatever events come, what is offered breaks no rule outside reported conflicts, and the past stands."""

from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from chargeplan.solver.inputs.errors import ConflictError
from chargeplan.solver.site.live.bill.cap import BillCap
from chargeplan.solver.site.live.offers import amps_at
from chargeplan.solver.stays.clock import at_wall_time
from tests.support.live_site import SiteController, points

pytestmark = pytest.mark.slow

has_cars = precondition(lambda machine: machine.site.state.stays)
FUSES, IMBALANCE, AHEAD = {None: 32, "inner": 20}, 12, 70
POINTS = {point["id"]: point | {"circuit": "inner" if point["id"] < "d" else None} for point in points()}


class Events(RuleBasedStateMachine):
    billing = {}  # noqa: RUF012

    @initialize(
        clock=st.sampled_from(["manual", "wall"]),
        algorithm=st.sampled_from(["hybrid", "hybrid", "equal"]),
        cap=st.sampled_from([IMBALANCE, None]),
    )
    def open(self, clock, algorithm, cap):
        self.cap, self.building_at = cap, -99
        self.site = SiteController(
            lines=3,
            max_amps=FUSES[None],
            max_imbalance_amps=cap,
            circuits=[{"id": "inner", "max_amps": FUSES["inner"]}],
            points=list(POINTS.values()),
            tariff=[{"from": 0, "price": 2}, {"from": 40, "price": 1}],
            clock="wall" if self.billing else clock,
            **self.billing,
            solver={"algorithm": algorithm},
        )
        self.second, self.count, self.cut, self.building = 0, 0, None, 0
        self.offered = {}  # by serial, the offers as they stood after the last step

    @property
    def now(self):
        return max(0, self.site.state.now - self.site.zero)

    def pick(self, data):
        return data.draw(st.sampled_from(self.site.state.stays))

    @rule(
        point=st.sampled_from(sorted(POINTS)),
        kwh=st.sampled_from([None, 0.3, 2, 9]),
        stay=st.none() | st.integers(1, 60),
        most=st.sampled_from([None, 16, 16]),
        phases=st.sampled_from([None, 1, 1, 3]),
        least=st.sampled_from([6, 6, 10]),
        can_pause=st.sampled_from([True, True, False]),
    )
    def arrive(self, point, kwh, stay, most, phases, least, can_pause):
        self.count += 1
        with suppress(ConflictError):
            charging = {"phases": phases, "min_amps": least, "max_amps": most, "can_pause": can_pause}
            self.site.arrive(str(self.count), kwh, stay and self.now + stay, point=point, **charging)

    @has_cars
    @rule(data=st.data())
    def depart(self, data):
        self.site.depart(self.pick(data).id)

    @has_cars
    @rule(
        data=st.data(),
        kwh=st.none() | st.floats(0, 5),
        share=st.sampled_from([None, 0, 0.5, 1, 1.5]),
        phases=st.integers(1, 3),
        suspended=st.sampled_from([None, None, True, False]),
    )
    def read_car(self, data, kwh, share, phases, suspended):
        stay = self.pick(data)
        amps = (
            None
            if share is None
            else [share * amps_at(stay.periods, self.site.state.edge - 1)] * phases + [0] * (3 - phases)
        )
        self.site.read(None, **{stay.id: {"energy_kwh": kwh, "amps": amps, "suspended": suspended}})

    @rule(amps=st.integers(0, 35))
    def read_building(self, amps):
        self.building_at = self.now if amps < self.building else self.building_at
        self.building = amps
        self.site.read(None, base_load_amps=amps)

    @rule(amps=st.integers(0, 14), ahead=st.integers(0, 9), minutes=st.integers(1, 20))
    def cut_limit(self, amps, ahead, minutes):
        self.cut = {"max_amps": amps, "from": self.now + ahead, "until": self.now + ahead + minutes}
        self.site.configure(limits=[self.cut])

    @has_cars
    @rule(data=st.data(), amps=st.sampled_from([None, None, 6, 16]))
    def fix_periods(self, data, amps):
        held = amps and [self.site.timed({"start": self.now + 2, "end": self.now + 20, "amps": amps})]
        stay = self.pick(data)
        self.site.amend(stay.id, fixed_periods=held)
        self.offered.pop(stay.serial, None)

    @rule()
    def replan(self):
        self.site.replan(max_iterations=1)

    @rule(minutes=st.integers(1, 12), second=st.sampled_from([5, 50]))
    def let_time_pass(self, minutes, second):
        if self.site.is_wall:
            self.site.state = at_wall_time(self.site.state, self.site.time(self.now + minutes + second / 60))
        else:
            self.site.tick(self.now + minutes)

    def broken(self, minute, raised=None, to=0):
        """The rules that are broken, perhaps with one car raised. Worked out with none of the planner's rows."""
        state, loads, if_one_phase, if_all = self.site.state, Counter(), Counter(), Counter()
        for stay in state.stays:
            amps, point = amps_at(stay.periods, self.site.zero + minute), POINTS[stay.point]
            amps = to if stay is raised else amps
            phases = stay.seen_phases or range(stay.phases or 3)
            for phase in phases:
                line = point["lines"][phase]
                overdraws = stay.overdrawn_amps and self.site.zero + minute < stay.read_at + 5
                load = max(amps, stay.overdrawn_amps[phase]) if overdraws else amps
                loads.update({(circuit, line): load for circuit in {None, point["circuit"]}})
                drawn = 0 if stay.is_idle else min(amps, round(stay.drawn_amps[phase])) if stay.drawn_amps else amps
                drawn += load - amps
                if_all[line] += drawn
                if_one_phase[line] += drawn if stay.seen_phases or stay.phases or stay.drawn_amps or phase == 0 else 0
        most = FUSES | {None: max(0, FUSES[None] - self.building)}
        cut = self.cut["max_amps"] if self.cut and self.cut["from"] <= minute < self.cut["until"] else 99
        apart = max(
            case[one] - case[other] for case in (if_all, if_one_phase) for one in (1, 2, 3) for other in (1, 2, 3)
        )
        rules = {
            "fuse": any(amps > most[circuit] for (circuit, _), amps in loads.items()),
            "limit": any(amps > cut for amps in loads.values()),
            "imbalance": self.cap and apart > self.cap,
        }
        return {rule for rule, is_broken in rules.items() if is_broken}

    @invariant()
    def a_car_that_gets_less_than_it_could_take_is_told_a_true_reason(self):
        state = self.site.state
        for stay in state.stays:
            ev, amps = self.site.ev(stay.id), amps_at(stay.periods, state.now)
            least = max(stay.min_amps, stay.least_amps)
            most = min(16, stay.limit_amps or 16, *(stay.drawn_amps and [max(stay.drawn_amps)]) or [])
            is_there = stay.arrival <= state.now and (state.now < stay.due or not stay.states_due)
            wants = not stay.is_idle and (not stay.states_energy or ev["delivered_kwh"] < stay.energy_kwh - 0.2)
            assert ev["held_by"] or not (is_there and wants and amps < most)
            assert not ev["held_by"] or (amps < 16 and self.is_true(ev["held_by"], stay, max(least, amps + 1)))

    def is_true(self, reason, stay, more_amps):
        state, now = self.site.state, self.site.state.now
        offered = [amps_at(stay.periods, minute) for minute in range(now - 5, now + 7)]
        if reason in ("fuse", "limit"):
            is_silent = state.silent_lines and reason == "fuse"
            return reason in self.broken(self.now, stay, more_amps) or is_silent or not (stay.can_pause or offered[5])
        if reason == "imbalance":  # its raise would break the cap now, or another line needs its later support
            return bool(self.cap) and (reason in self.broken(self.now, stay, more_amps) or len(state.stays) > 1)
        if reason == "price":
            return (
                stay.states_due and self.now < 40 and max(stay.waits_until, stay.periods[-1][1]) > self.site.zero + 40
            )
        if reason == "steady":
            if stay.arrival > now:
                return True
            has_just_paused = (any(offered[:6]) or not stay.can_pause) and not offered[5]
            return (
                has_just_paused or self.now <= self.building_at + 5 or offered[5 + state.raise_from - now] > offered[5]
            )
        return reason == "fixed" and stay.is_fixed

    @invariant()
    def no_rule_is_broken_in_silence(self):
        reported = {minute for _, start, end, _ in self.site.conflicts for minute in range(start, end)}
        assert {minute for minute in range(self.now, self.now + AHEAD) if self.broken(minute)} <= reported

    @invariant()
    def only_what_cannot_be_lowered_is_in_conflict(self):
        state = self.site.state
        if state.conflicts_end > state.now:
            assert any(
                stay.is_fixed or not stay.can_pause or stay.drawn_amps or stay.overdrawn_amps for stay in state.stays
            )

    @invariant()
    def cars_get_what_they_can_take_and_nothing_is_raised_too_soon(self):
        state = self.site.state
        for stay in state.stays:
            if stay.is_fixed:
                continue
            assert all(
                stay.min_amps <= amps <= 16 and start >= stay.arrival
                for start, end, amps in stay.periods
                if start > state.raise_from + 20
            )
            before = self.offered.get(stay.serial, stay.periods)
            assert amps_at(stay.periods, state.now - 1) == amps_at(before, state.now - 1)
            if stay.can_pause:
                assert all(amps_at(stay.periods, m) <= amps_at(before, m) for m in range(state.now, state.raise_from))
            assert amps_at(stay.periods, state.raise_from) in (0, *range(int(stay.min_amps), 17))
        self.offered = {stay.serial: stay.periods for stay in state.stays}


class BilledEvents(Events):
    billing = {  # noqa: RUF012
        "timezone": "Asia/Kathmandu",
        "solar": [{"from": 0, "kw": 0}, {"from": 25, "kw": 9}],
        "peak_charges": [{"price_per_kw": 0.5}, {"steps": [{"from_kw": 8, "price": 3}], "window_minutes": 60}],
        "kwh_value": 4,
    }

    def is_true(self, reason, stay, more_amps):
        state = self.site.state
        if reason == "peak":
            return all(charge.aim for charge in state.ledger.charges) and self.would_reach_the_cap(stay, more_amps)
        waits_for_sun = reason == "price" and stay.states_due and stay.periods[-1][1] > self.site.zero + 25
        return waits_for_sun or super().is_true(reason, stay, more_amps)

    def would_reach_the_cap(self, raised, to):
        state = self.site.state
        amps = {stay.id: max([amps_at(stay.periods, state.now), *(stay.overdrawn_amps or ())]) for stay in state.stays}
        amps[raised.id] += to - amps_at(raised.periods, state.now)
        load = sum(amps[stay.id] * state.car(stay).connection.phases for stay in state.stays)
        return load > BillCap(state).amps.values.min()


TestEvents, TestBilledEvents = Events.TestCase, BilledEvents.TestCase
TestEvents.settings = settings(
    max_examples=100,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],
    database=None,
)
TestBilledEvents.settings = settings(TestEvents.settings, max_examples=40)
