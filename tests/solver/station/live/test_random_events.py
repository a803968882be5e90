"""Whatever events come, what is charged breaks no rule outside reported conflicts, and the past stands."""

from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from chargeplan.solver.stays.clock import moved_to
from tests.support.live import Controller, cut

pytestmark = pytest.mark.slow

has_cars = precondition(lambda machine: machine.station.state.stays)


class Events(RuleBasedStateMachine):
    @initialize(
        lines=st.integers(1, 3),
        imbalance=st.sampled_from([0.34, 0.67]),
        on_conflict=st.sampled_from(["report", "pause"]),
        clock=st.sampled_from(["manual", "wall"]),
        algorithm=st.sampled_from(["hybrid", "hybrid", "edt"]),
    )
    def open(self, lines, imbalance, on_conflict, clock, algorithm):
        self.station = Controller(
            lines=lines,
            max_active=3,
            max_imbalance=imbalance,
            on_conflict=on_conflict,
            clock=clock,
            solver={"algorithm": algorithm},
        )
        self.charged = {}  # minute by minute, as the chargers saw it
        self.starts, self.lines, self.proposal, self.count = {}, {}, None, 0
        self.fixed, self.ever_fixed = {}, set()

    def time(self, ahead):
        return max(0, self.station.state.now - self.station.zero + ahead)

    def pick(self, data):
        return data.draw(st.sampled_from(self.station.state.stays)).id

    @rule(
        cars=st.lists(
            st.tuples(st.integers(1, 30), st.integers(0, 50), st.integers(0, 3), st.integers(0, 9)), max_size=5
        )
    )
    def arrive(self, cars):
        for minutes, due, line, ahead in cars:
            self.count += 1
            before = self.excess()
            announced = self.time(ahead) if self.station.config["clock"] == "wall" else None
            own = min(line, self.station.config["lines"]) or None
            self.station.arrive(str(self.count), minutes, self.time(due), line=own, announced=announced)
            assert self.excess() <= before

    @has_cars
    @rule(data=st.data())
    def depart(self, data):
        gone = self.station.depart(self.pick(data))
        self.check_past(gone)

    @has_cars
    @rule(data=st.data(), minutes=st.integers(1, 40))
    def change_need(self, data, minutes):
        self.station.amend(self.pick(data), charging_minutes=minutes)

    @rule(most=st.integers(0, 2), ahead=st.integers(0, 9), minutes=st.integers(1, 20), line=st.sampled_from([None, 1]))
    def cut_limit(self, most, ahead, minutes, line):
        limit = {"max_active": most, "line": line, "from": self.time(ahead), "until": self.time(ahead) + minutes}
        self.station.configure(line_limits=[limit])

    @has_cars
    @rule(data=st.data(), edges=st.none() | st.lists(st.integers(2, 40), max_size=4, unique=True))
    def fix_periods(self, data, edges):
        name = self.pick(data)
        if edges is None:
            self.station.amend(name, fixed_periods=None)
            self.fixed.pop(name, None)
            return
        edges = [self.time(edge) for edge in sorted(edges)]
        self.station.fix(name, *zip(edges[::2], edges[1::2], strict=False))
        self.fixed[name] = self.station.periods[name]
        self.starts.pop(name, None)
        self.ever_fixed.add(name)

    @rule(most=st.integers(0, 2), every=st.integers(3, 12))
    def cut_again_and_again(self, most, every):
        self.station.configure(
            line_limits=[cut(most, self.time(k * every), self.time(k * every) + 2) for k in range(6)]
        )

    @rule(at_once=st.booleans())
    def replan(self, at_once):
        stale, self.proposal = self.proposal, self.station.propose()
        before = self.excess()
        self.station.replan(self.proposal if at_once or stale is None else stale)
        assert self.excess() <= before

    @rule(minutes=st.integers(1, 12))
    def let_time_pass(self, minutes):
        for _ in range(minutes):
            state = self.station.state
            self.charged[state.edge] = {v.id for v in state.stays if any(a <= state.edge < b for a, b in v.periods)}
            self.station.state = moved_to(state, state.now + 1)

    def broken(self, minute):
        state = self.station.state
        load = Counter(v.line for v in state.stays if any(a <= minute < b for a, b in v.periods))
        loads = [load[line] for line in range(1, state.config.lines + 1)]
        over = 0
        for line, cars in enumerate(loads, 1):
            caps = [
                cap.max_active
                for cap in state.config.caps()
                if cap.since <= minute < cap.until and cap.line in (None, line)
            ]
            over += max(0, cars - min([3, *caps])) + sum(
                max(0, cars - other - state.config.imbalance_cap) for other in loads
            )
        return over

    def future(self):
        state = self.station.state
        return range(state.edge, max((stay.end for stay in state.stays), default=0))

    def excess(self):
        return sum(map(self.broken, self.future()))

    def check_past(self, stay):
        minutes = {minute for start, end in stay.periods for minute in range(start, end) if minute in self.charged}
        assert minutes == {minute for minute, cars in self.charged.items() if stay.id in cars}

    @invariant()
    def conflicts_are_exactly_the_broken_minutes(self):
        state = self.station.state
        reported = {
            minute for conflict in state.conflicts for minute in range(max(conflict.start, state.edge), conflict.end)
        }
        assert reported == {minute for minute in self.future() if self.broken(minute)}
        assert not (reported and state.config.on_conflict == "pause" and not any(s.is_fixed for s in state.stays))

    @invariant()
    def started_cars_stay_and_every_need_is_met(self):
        state = self.station.state
        for stay in state.stays:
            self.check_past(stay)
            if stay.id in self.fixed:
                assert self.station.periods[stay.id] == self.fixed[stay.id]
                continue
            start = stay.periods[0][0]
            assert start >= stay.arrival or stay.id in self.ever_fixed
            assert self.starts.get(stay.id, start) == start
            assert self.lines.setdefault(stay.id, stay.line) == stay.line
            total = sum(end - start for start, end in stay.periods)
            assert total == stay.minutes or (total > stay.minutes and stay.periods[-1][1] <= state.edge)
            if start <= state.now:
                self.starts[stay.id] = start


TestEvents = Events.TestCase
TestEvents.settings = settings(max_examples=50, stateful_step_count=30, deadline=None, derandomize=True, database=None)
