import json
import re
from pathlib import Path

STORED = json.loads((Path(__file__).parents[2] / "openapi/openapi.json").read_text())


def test_the_stored_description_is_current(embedded):
    assert embedded.http.get("/openapi.json").json() == STORED, "run `make openapi`"


def test_the_docs_page_loads_nothing_from_elsewhere(embedded):
    links = re.findall(r'(?:src|href)="([^"]+)"', embedded.http.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and embedded.http.get(link).is_success for link in links)


def test_every_example_works(embedded):
    tried = 0
    for path, operations in STORED["paths"].items():
        for method, operation in operations.items():
            for media in operation.get("requestBody", {}).get("content", {}).values():
                for example in media.get("examples", {}).values():
                    url = path.format(station_id="from-the-docs", site_id="from-the-docs", ev_id="van")
                    response = embedded.http.request(method, url, json=example["value"])
                    assert response.is_success, (path, response.text)
                    tried += 1
    assert tried >= 3
