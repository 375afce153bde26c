"""A headless Chromium. A test that asks for `browser` is skipped where there is none."""

import os
import shutil

import pytest
from selenium import webdriver

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
DRIVER = shutil.which("chromedriver")


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM and DRIVER):
        pytest.skip("needs Chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    quiet = """headless disable-gpu disable-quic no-first-run disable-background-networking
        disable-component-update disable-sync"""
    for flag in quiet.split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def all_of(browser, selector):
    return browser.find_elements("css selector", selector)
