"""Behind nginx, under a path prefix."""

import os
import shutil
import subprocess
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from chargeplan.app.examples import TWO_CARS
from tests.support.browser import schedule_example
from tests.support.service import Serve, eventually, free_port

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path a; uwsgi_temp_path b; scgi_temp_path c;
    server {{ listen 127.0.0.1:{strips}; location /chargeplan/ {{ proxy_pass {api}/; }} }}
    server {{ listen 127.0.0.1:{keeps}; location /chargeplan/ {{ proxy_pass {api}; }} }}
}}
"""

pytestmark = pytest.mark.skipif(not NGINX and not os.environ.get("CI"), reason="these tests need nginx")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("prefixed"), "--root-path", "chargeplan/") as running:
        yield running


@pytest.fixture(scope="module")
def ports(service, tmp_path_factory):
    folder, ports = tmp_path_factory.mktemp("nginx"), {"strips": free_port(), "keeps": free_port()}
    (folder / "nginx.conf").write_text(CONFIGURATION.format(api=service.url, **ports))

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{ports['keeps']}/chargeplan/healthz", trust_env=False).is_success

    with subprocess.Popen([NGINX, "-e", "stderr", "-p", folder, "-c", "nginx.conf"]) as nginx:
        try:
            eventually(answers)
            yield ports
        finally:
            nginx.terminate()


@pytest.mark.parametrize("proxy", ["strips", "keeps"])
def test_locations_lead_back_through_the_proxy_and_name_no_scheme(ports, proxy):
    with httpx.Client(base_url=f"http://127.0.0.1:{ports[proxy]}", trust_env=False) as http:
        job = http.post("/chargeplan/v1/jobs", json=TWO_CARS)
        assert job.headers["location"] == f"/chargeplan/v1/jobs/{job.json()['id']}"
        assert http.get(job.headers["location"]).is_success
        redirect = http.get("/chargeplan/v1/jobs/?limit=1", headers={"X-Forwarded-Proto": "https"})
        assert (redirect.status_code, redirect.headers["location"]) == (307, "/chargeplan/v1/jobs?limit=1")
        assert http.get("/chargeplan/openapi.json").json()["servers"] == [{"url": "/chargeplan"}]


def test_probes_that_come_direct_need_no_prefix_and_may_be_head(service):
    answers = [service.http.head(path) for path in ("/healthz", "/readyz", "/chargeplan/healthz")]
    assert [(answer.status_code, answer.content) for answer in answers] == [(200, b"")] * 3


def test_the_dashboard_and_the_api_page_work_under_the_prefix(ports, page):
    missing = []
    page.on("response", lambda response: response.status >= 400 and missing.append(response.url))
    page.goto(f"http://127.0.0.1:{ports['strips']}/chargeplan")
    schedule_example(page)
    expect(page.get_by_text("finished")).to_be_visible()
    page.get_by_role("link", name="Sites").click()
    page.get_by_role("button", name="Play an example day").click()
    expect(page.get_by_role("button", name="Unplug").first).to_be_visible()
    page.get_by_role("link", name="API").click()
    page.get_by_text("/healthz").click()
    with page.expect_response("**/chargeplan/healthz"):
        page.get_by_role("button", name="Execute").click()
    assert missing == []
