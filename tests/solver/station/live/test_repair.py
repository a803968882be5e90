def loads_2_1_1(open_station, on_conflict):
    station = open_station(lines=3, max_active=2, max_imbalance=0.5, on_conflict=on_conflict)
    for name, line, due in (("two", 2, 100), ("three", 3, 100), ("hurried", 1, 100), ("relaxed", 1, 500)):
        station.arrive(name, 100, due, line=line)
    return station


def three_charging(open_station, on_conflict):
    station = open_station(max_active=4, on_conflict=on_conflict)
    for name, due in (("a", 200), ("b", 600), ("c", 700)):
        station.arrive(name, 200, due)
    station.tick(10)
    station.configure(line_limits=[{"max_active": 1, "from": 10, "until": 130}])
    return station


def test_a_departure_that_unbalances_running_cars_is_reported_and_not_made_worse(open_station):
    station = loads_2_1_1(open_station, "report")
    station.depart("two", at=30)
    assert station.conflicts == [("imbalance", 30, 100, [1, 2])]
    assert station.periods_of(station.arrive("worsens", 10, 40, line=3)) == [(100, 110)]
    assert station.periods_of(station.arrive("eases", 50, 900, line=2)) == [(30, 80)]
    assert station.conflicts == [("imbalance", 80, 100, [1, 2])]


def test_pausing_restores_the_balance_with_the_car_that_can_best_afford_it(open_station):
    station = loads_2_1_1(open_station, "pause")
    station.depart("two", at=30)
    assert station.conflicts == []
    assert station.periods == {"three": [(0, 100)], "hurried": [(0, 100)], "relaxed": [(0, 30), (100, 170)]}
    station.tick(31)
    assert station.plan.evs[-1].state == "paused"


def test_a_paused_car_resumes_when_support_comes(open_station):
    station = loads_2_1_1(open_station, "pause")
    station.depart("two", at=30)
    station.arrive("support", 100, 900, line=2, arrival=40)
    assert station.periods["relaxed"] == [(0, 30), (40, 110)]


def test_a_cut_limit_is_reported_and_no_car_starts_into_it(open_station):
    station = three_charging(open_station, "report")
    assert station.conflicts == [("line_limit", 10, 130, [1])]
    assert station.periods_of(station.arrive("d", 5, 20)) == [(130, 135)]


def test_a_cut_limit_pauses_the_fewest_cars(open_station):
    station = three_charging(open_station, "pause")
    assert station.conflicts == []
    assert station.periods == {"a": [(0, 200)], "b": [(0, 10), (130, 320)], "c": [(0, 10), (130, 320)]}


def test_a_waiting_car_is_held_back_for_a_car_that_leaves_and_not_reported(open_station):
    station = open_station(lines=2, max_active=2, max_imbalance=0.5)
    station.arrive("support", 100, 100, line=2)
    for name, minutes in (("a", 100), ("b", 20), ("waiting", 50)):
        station.arrive(name, minutes, 500, line=1)
    station.tick(5)
    station.amend("support", charging_minutes=20)
    assert (station.periods["waiting"], station.conflicts) == ([(100, 150)], [])
