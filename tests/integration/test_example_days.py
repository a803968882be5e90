import pytest


@pytest.mark.parametrize("kind", ["site", "station"])
def test_every_event_of_an_example_day_is_taken_and_no_car_is_left(embedded, kind):
    http, path = embedded.http, f"/v1/{kind}s/a-whole-example"
    day = http.get(f"/dashboard/example-days/{kind}").json()
    http.put(path, json=day["setup"])
    answers = [http.post(f"{path}/{event['route']}", json=event["body"]).status_code for event in day["events"]]
    assert sorted(answers) == [200] * 24 + [201] * 24
    assert http.get(path).json()["ev_count"] == 0
