from contextlib import ExitStack
from itertools import cycle

import httpx
import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import CHROMIUM
from tests.support.service import Command, RedisServer, Serve, eventually


class TakingTurns(httpx.HTTPTransport):
    """Sends each request to the next API, as a load balancer would."""

    def __init__(self, urls):
        super().__init__()
        self.ports = cycle(httpx.URL(url).port for url in urls)

    def handle_request(self, request):
        request.url = request.url.copy_with(port=next(self.ports))
        return super().handle_request(request)


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("embedded")) as service:
        yield service


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """Two APIs and two workers, each its own command, on one Redis server."""
    folder = tmp_path_factory.mktemp("shared")
    with RedisServer(folder) as redis, ExitStack() as running:
        for _ in range(2):
            running.enter_context(Command(folder, "worker", "--redis-url", redis.url, "--workers", 1))
        urls = [running.enter_context(Serve(folder, workers=0, redis_url=redis.url)).url for _ in range(2)]
        http = httpx.Client(base_url=urls[0], transport=TakingTurns(urls), timeout=400, trust_env=False)
        eventually(lambda: http.get("/readyz").is_success)
        yield http


@pytest.fixture(params=["embedded", "shared"])
def http(request):
    service = request.getfixturevalue(request.param)
    return getattr(service, "http", service)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a blocked resource, or a request to anywhere but the service."""
    faults, page = [], browser.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda note: "Content Security Policy" in note.text and faults.append(note.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    page.close()
    assert faults == []
