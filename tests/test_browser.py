import os
import shutil
import subprocess

import pytest
from corpora import COMMAND
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and chromedriver")
LITERAL = "</script><b id=injected>合計"
SOURCE = f'int f() {{ /* {LITERAL} */ return größe; }}\nvoid g() {{ log("{LITERAL}"); }}'


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    quiet = """headless disable-gpu disable-quic no-first-run disable-background-networking
        disable-component-update disable-sync"""
    for flag in quiet.split() + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def all_of(browser, selector):
    return browser.find_elements("css selector", selector)


def wait_for(browser, condition):
    WebDriverWait(browser, 60).until(lambda _: condition())


def check_view(browser):
    wait_for(
        browser, lambda: len(all_of(browser, ".method")) == 2 and all_of(browser, ".code .route")
    )
    assert all(LITERAL in code.text for code in all_of(browser, ".code"))
    assert not all_of(browser, "#injected")
    assert all_of(browser, ".suggestions code")[0].text == "getGröße"
    first, second = all_of(browser, ".words button")[:2]
    first.send_keys(Keys.ARROW_RIGHT)
    assert (second.get_attribute("aria-pressed"), "copied" in second.text) == ("true", True)
    assert "größe" in [leaf.text for leaf in all_of(browser, ".end")]
    assert all_of(browser, ".tree .route")
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def test_the_page(browser, cli, trained, tmp_path):
    (tmp_path / "A.java").write_text(SOURCE, encoding="utf-8")
    assert (
        cli("explain", tmp_path / "A.java", "--model", trained, "--out", tmp_path / "a.html").code
        == 0
    )
    browser.get((tmp_path / "a.html").as_uri())
    check_view(browser)
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    backgrounds = set()
    for scheme in ("light", "dark"):
        feature = {"name": "prefers-color-scheme", "value": scheme}
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
        backgrounds.add(all_of(browser, "body")[0].value_of_css_property("background-color"))
    assert len(backgrounds) == 2


@pytest.mark.journey
def test_the_demo_by_keyboard_on_a_narrow_screen(browser, trained):
    def submit(source):
        editor = all_of(browser, "textarea")[0]
        browser.execute_script("arguments[0].value = arguments[1]", editor, source)
        editor.send_keys(Keys.CONTROL, Keys.ENTER)
        return editor

    screen = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    with subprocess.Popen(
        [*COMMAND, "demo", "--model", trained, "--port=0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = server.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            browser.get(url)
            submit(SOURCE)
            check_view(browser)
            assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
            editor = submit("void f() {\n  é = ) 1;\n}")
            wait_for(browser, lambda: all_of(browser, "#problem button"))
            assert all_of(browser, "#problem button")[0].text == "Syntax error at line 2, column 7"
            ActionChains(browser).send_keys(Keys.TAB, Keys.TAB, Keys.ENTER).perform()
            assert editor.get_property("selectionStart") == 17
        finally:
            server.kill()
