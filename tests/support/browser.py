"""Chromium, for the tests of the dashboard."""

import os
import shutil

import pytest
from playwright.sync_api import expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MARKUP = "<img src=x onerror=alert(1)>"

needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="the dashboard's tests need Chromium on PATH"
)
expect.set_options(timeout=120_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def saved(page, form):
    with page.expect_download() as download:
        press(page, form)
    return download.value.path().read_bytes()


def expect_drawn(page, *texts):
    for text in texts:
        expect(page.locator(".timeline").get_by_text(text).first).to_be_attached()


def hover(page, about):
    """Point at the first thing in the timeline whose description has these words."""
    script = """(about) => {
        const chart = document.querySelector(".timeline");
        const isIt = (text) => text.includes(about);
        const curveNumber = chart.data.findIndex((trace) => trace.text?.some(isIt));
        Plotly.Fx.hover(chart, [{ curveNumber, pointNumber: chart.data[curveNumber].text.findIndex(isIt) }]);
    }"""
    page.evaluate(script, about)
    return page.locator(".timeline .hoverlayer")


def schedule_example(page):
    page.get_by_text("Use the example day").click()
    expect(page.get_by_text("The example day: 180 cars")).to_be_visible()
    page.get_by_role("button", name="Schedule").click()
