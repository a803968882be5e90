"""Readings as real meters give them: noisy, negative, late, miswired, silent, or in the wrong unit."""

import math

import pytest
from pydantic import ValidationError

from chargeplan.solver.site.live.messages import Readings
from tests.support.garage import CHEAP_NIGHT, Garage, at
from tests.support.live_site import points


def ignored(garage):
    return [(value.ev, value.field) for value in garage.ignored_values]


def test_feeding_the_grid_on_one_line_adds_no_room_and_hides_no_load():
    garage = Garage(max_amps=12)
    garage.arrive("a")
    garage.read(1, [-3, 5, 2])
    assert (garage.amps(1), garage.ev("a")["held_by"], ignored(garage)) == ({"a": 7}, "fuse", [])
    garage.read(10, -20)
    assert garage.amps(15) == {"a": 12}


@pytest.mark.parametrize(
    "bad",
    [
        {"amps": [16, None, None]},
        {"amps": [math.nan] * 3},
        {"amps": [-0.1, 0, 0]},
        {"amps": []},
        {"amps": [16, 16, 16, None]},
        {"amps": "16"},
        {"energy_kwh": -1},
        {"energy_kwh": math.inf},
        {"suspended": "no"},
    ],
)
def test_a_bad_value_of_one_car_spoils_nothing_else(bad):
    garage = Garage()
    garage.arrive("a")
    garage.read(10, 18, a={"energy_kwh": 1} | bad)
    assert (garage.amps(10), ignored(garage)) == ({"a": 7}, [("a", *bad)])
    assert garage.ev("a")["delivered_kwh"] == (1.84 if "energy_kwh" in bad else 1)


@pytest.mark.parametrize(("given", "amps"), [([18, None, 2], 7), ([18, "x", math.nan], 7), ([18, 2], 16), ("x", 16)])
def test_of_the_building_the_lines_that_can_be_used_count(given, amps):
    garage = Garage()
    garage.arrive("a")
    garage.read(10, given, a={"energy_kwh": 1})
    assert (garage.amps(10), garage.ev("a")["delivered_kwh"]) == ({"a": amps}, 1)
    assert ignored(garage) == [(None, "base_load_amps")]


def test_a_bad_time_or_id_is_left_out_and_a_misspelt_field_is_refused():
    readings = Readings.model_validate({"at": "soon", "evs": [{"id": 7}, None, {"id": "a"}], "grid_amps": 3})
    assert ([ev.id for ev in readings.evs], readings.at, readings.grid_amps) == (["a"], None, 3)
    assert sorted(value.field for value in readings.ignored_values) == ["at", "evs[0].id", "evs[1]"]
    with pytest.raises(ValidationError, match="did you mean amps"):
        Readings.model_validate({"evs": [{"id": "a", "amp": [1]}]})


@pytest.mark.parametrize("said", [None, {"kwh": 25, "due": 180}])
def test_room_that_the_building_gives_back_is_handed_out_after_five_minutes(said):
    garage = Garage(building=lambda minute: 17 * (10 <= minute < 13))
    car = garage.plug_in("a", 25, 0, said)
    garage.run(15)
    assert garage.ev("a")["held_by"] == "steady"
    garage.run(180)
    assert ([offers["a"] for offers in garage.offers[9:19]], car.is_full) == ([16, *[8] * 8, 16], True)


@pytest.mark.parametrize(
    "building", [lambda minute: 18.8 + 0.4 * (minute % 2), lambda minute: 20 - 10 * (minute // 2 % 2)]
)
def test_a_noisy_building_does_not_switch_a_car_on_and_off(building):
    garage = Garage(building)
    car = garage.plug_in("a", 60, 0)
    garage.run(120)
    assert car.pauses <= 1


def test_a_pause_lasts_five_minutes_unless_a_car_leaves():
    garage = Garage(max_amps=16)
    for name in "ab":
        garage.plug_in(name, 60, 0)
    garage.run(20)
    garage.amend("b", weight=2)
    garage.configure(limits=[{"max_amps": 6, "from": 20, "until": 21}], max_amps=32)
    assert [garage.amps(minute)["a"] for minute in (20, 24, 25)] == [0, 0, 16]
    garage.run(22)
    assert garage.ev("a")["held_by"] == "steady"
    garage.unplug("b")
    assert garage.amps(22) == {"a": 16}


def test_a_first_start_does_not_wait_for_the_room_to_have_lasted():
    garage = Garage()
    garage.read(10, 22)
    garage.read(11, 2)
    garage.arrive("a")
    assert [garage.amps(minute)["a"] for minute in (11, 16)] == [6, 16]


def test_a_silent_meter_is_reported_and_its_highest_load_of_the_week_holds():
    garage = Garage(building=lambda minute: 2 if minute <= at(1, day=8) else None)
    garage.read(at(1), 24)  # more than a week ago
    garage.read(at(1, day=3), [15, 3, 3])
    garage.plug_in("a", 90, at(0, day=8))
    garage.run(at(1, day=8) + 5)
    assert (garage.amps(garage.now), garage.warnings) == ({"a": 16}, [])
    garage.run(garage.now + 1)
    assert (garage.amps(garage.now), garage.warnings) == ({"a": 10}, [("meter_silent", None)])
    garage.read(garage.now + 1, 2)
    assert (garage.amps(garage.now + 5), garage.warnings) == ({"a": 16}, [])


@pytest.mark.parametrize("amps", [[0, 16, 0], [0, 0, 16], [16, 0, 16]])
def test_a_car_whose_phases_have_a_gap_counts_on_all_lines(amps):
    garage = Garage(max_amps=20, points=points(lines=[[2, 3, 1], [2]]))
    garage.arrive("a")
    garage.read(5, a={"amps": amps})
    garage.arrive("b")
    assert (garage.warnings, garage.ev("a")["lines"], sum(garage.amps(5).values())) == (
        [("wiring", "a")],
        (2, 3, 1),
        20,
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda kwh, minute: 26 if minute == 2 else kwh,
        lambda kwh, minute: 26 if minute == 200 else kwh,
        lambda kwh, minute: kwh + 8123,
        lambda kwh, minute: kwh * 1000,
    ],
)
def test_energy_that_the_point_could_not_have_given_is_ignored(spoil):
    garage, seen = Garage(tariff=CHEAP_NIGHT, every=2), set()

    def meter(car):
        seen.update(garage.warnings)
        return {"amps": car.phase_amps(), "energy_kwh": spoil(car.kwh, garage.now - at(20))}

    garage.meter = meter
    car = garage.plug_in("a", 15, at(20), {"kwh": 15, "due": at(6, day=1), "phases": 3, "max_amps": 16})
    garage.run(at(3, day=1))
    assert (car.is_full, garage.cost < 15 * 0.22, seen) == (True, True, {("energy", "a")})


@pytest.mark.parametrize("every", [1, 60])
def test_energy_that_is_reported_once_an_hour_stops_no_car(every):
    garage, reported = Garage(every=every), {}
    garage.meter = lambda car: {"energy_kwh": reported.setdefault(garage.now // 60, car.kwh * (garage.now >= 60))}
    car = garage.plug_in("a", 20, 0)
    garage.run(110)
    assert car.is_full


@pytest.mark.parametrize("lag", [0, 1])
def test_a_main_meter_that_includes_the_chargers_lets_the_car_have_its_current(lag):
    garage, grid = Garage(), [[3] * 3]

    def message():
        grid.append([amps + (15 if 30 <= garage.now < 60 else 3) for amps in garage.chargers()])
        return {"grid_amps": grid[-1 - lag]}

    garage.message = message
    car = garage.plug_in("a", 90, 0)
    garage.run(90)
    assert ([garage.offers[minute]["a"] for minute in (20, 50, 80)], car.changes) == ([16, 10, 16], 2)


def test_only_what_chargers_were_measured_to_draw_is_taken_off_the_main_meter():
    garage = Garage()
    garage.arrive("a")
    garage.read(10, grid_amps=18)
    assert garage.amps(10) == {"a": 7}


def test_a_line_that_is_not_read_goes_by_the_series_or_its_highest_load():
    garage = Garage(base_load=[{"from": 0, "amps": 18}])
    garage.arrive("a")
    garage.read(1, [2, None, 2])
    assert garage.amps(1) == {"a": 7}
    garage = Garage(building=lambda minute: [2, {1: 18, 2: 2}.get(minute), 2])
    garage.plug_in("a", 90, 0)
    garage.run(30)
    assert (garage.amps(30), garage.warnings) == ({"a": 7}, [("meter_silent", None)])


@pytest.mark.parametrize(("amps_every", "warnings"), [(15, []), (None, [("meter_silent", "a")])])
def test_beside_a_main_meter_a_car_must_send_its_amps_now_and_then(amps_every, warnings):
    garage = Garage()
    garage.message = lambda: {"grid_amps": [amps + 4 for amps in garage.chargers()]}
    garage.meter = lambda car: (
        {"energy_kwh": car.kwh} | ({"amps": car.phase_amps()} if amps_every and garage.now % amps_every == 1 else {})
    )
    car = garage.plug_in("a", 90, 0)
    garage.run(60)
    assert (garage.warnings, car.pauses == 0) == (warnings, not warnings)


@pytest.mark.parametrize("amps", [None, [16, None, 16], [-0.1, 16, 16], [16, 16, 16, 0]])
def test_any_reading_that_proves_more_phases_than_were_stated_counts(amps):
    garage = Garage(every=5)
    garage.meter = lambda car: {"energy_kwh": car.kwh, "amps": amps}
    garage.plug_in("a", 90, 0, {"phases": 1})
    garage.run(20)
    assert garage.ev("a")["lines"] == (1, 2, 3)


def test_a_wrong_energy_is_not_believed_for_being_old_or_sent_again():
    garage = Garage(tariff=CHEAP_NIGHT)
    garage.plug_in("a", 20, at(20), {"kwh": 20, "due": at(6, day=1)})
    garage.run(at(20.1))
    for minute in (at(23.3), at(23.5)):
        garage.read(minute, a={"energy_kwh": 26, "amps": [0, 0, 0]})
        assert (garage.warnings, garage.ev("a")["held_by"]) == ([("energy", "a")], "price")
