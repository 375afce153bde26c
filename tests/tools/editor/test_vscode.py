"""The packed extension in a real VS Code: code-server, on loopback, in Chromium.

CODE2SEQ_VSIX names the package, and the test is skipped without it. `code-server` and `code2seq`
must be on the PATH. CODE2SEQ_PICTURE names a file for the picture in docs/editor.md.
"""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest
from browsing import all_of
from folders import write
from selenium.common import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

pytestmark = pytest.mark.skipif("CODE2SEQ_VSIX" not in os.environ, reason="needs CODE2SEQ_VSIX")

PATIENCE = 120  # seconds for each step
RECEIPT = """import { Item, show } from "./items";

export function printReceipt(items: Item[]): void {
  let total = 0;
  for (const item of items) {
    if (item.quantity > 0) {
      total += item.price * item.quantity;
    }
  }
  show(`Total: ${total}`);
}
"""
ITEMS = """export type Item = { price: number; quantity: number };
export declare function show(line: string): void;

export function worthOf(stock: Item[]) {
  let sum = 0;
  for (const one of stock) {
    if (one.quantity > 0) {
      sum += one.price * one.quantity;
    }
  }
  return sum;
}
"""
SETTINGS = {
    "chat.disableAIFeatures": True,
    "editor.minimap.enabled": False,
    "editor.stickyScroll.enabled": False,
    "extensions.autoCheckUpdates": False,
    "extensions.ignoreRecommendations": True,
    "files.autoSave": "off",
    "git.enabled": False,
    "telemetry.telemetryLevel": "off",
    "typescript.disableAutomaticTypeAcquisition": True,
    "typescript.tsserver.useSyntaxServer": "never",
    "update.mode": "none",
    "window.commandCenter": False,
    "workbench.enableExperiments": False,
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.startupEditor": "none",
}


class Editor:
    def __init__(self, browser, log):
        self.browser, self._log = browser, log

    def until(self, condition, what, every=0.2):
        wait = WebDriverWait(self.browser, PATIENCE, every, [WebDriverException])
        try:
            return wait.until(lambda _: condition())
        except WebDriverException:
            shown = self.browser.find_element("tag name", "body").text
            pytest.fail(f"Waited in vain for {what}.\n{shown}\n{self._log.read_text()}")

    def shown(self, selector, text=""):
        found = all_of(self.browser, selector)
        return [one for one in found if one.is_displayed() and text in one.text]

    def find(self, selector, text=""):
        return self.until(lambda: self.shown(selector, text), f"{selector} with {text!r}")[0]

    def click(self, selector, text):
        self.until(lambda: any(not one.click() for one in self.shown(selector, text)), text)

    def press(self, *keys, holding=None):
        chain = ActionChains(self.browser)
        if holding:
            chain.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            chain.send_keys(*keys).perform()

    def code(self):
        """The lines are drawn in any order."""
        return self.browser.execute_script(
            """return [...document.querySelectorAll(".editor-instance .view-line")]
                .sort((one, other) => one.offsetTop - other.offsetTop)
                .map((line) => line.textContent.replaceAll("\\u00a0", " ")).join("\\n")"""
        )

    def actions(self, wanted):
        """Opens the code actions, again and again until a server that is starting offers one."""

        def offered():
            rows = self.shown(".action-widget .monaco-list-row.action")
            if any(wanted in row.text for row in rows):
                return [row.text for row in rows]
            if rows:
                self.press(Keys.ESCAPE)
            self.press(".", holding=Keys.CONTROL)
            return None

        return self.until(offered, f"the action {wanted!r}", every=3)

    def choose(self, title):
        def is_chosen():
            if self.shown(".action-widget .monaco-list-row.focused", title):
                return True
            return self.press(Keys.DOWN)

        self.until(is_chosen, title)
        self.press(Keys.ENTER)


@pytest.fixture
def editor(browser, tmp_path):
    """It shows a project that tries to choose the program. The user's own choice is missing."""
    planted = {"code2seq.path": str(tmp_path / "shop/planted")}
    files = {
        "shop/receipt.ts": RECEIPT,
        "shop/items.ts": ITEMS,
        "shop/.vscode/settings.json": json.dumps(planted),
        "data/User/settings.json": json.dumps(SETTINGS),
        "data/Machine/settings.json": json.dumps({"code2seq.path": str(tmp_path / "program")}),
        "config.yaml": "auth: password",
    }
    write(tmp_path, files)
    command = ["code-server", f"--config={tmp_path}/config.yaml"]
    command += [f"--user-data-dir={tmp_path}/data", f"--extensions-dir={tmp_path}/extensions"]
    password, log = secrets.token_hex(), tmp_path / "log"
    variables = {"PASSWORD": password, "EXTENSIONS_GALLERY": "{}", "HOME": str(tmp_path)}
    variables = {
        name: value for name, value in os.environ.items() if "VSCODE" not in name
    } | variables
    package = Path(os.environ["CODE2SEQ_VSIX"]).resolve()
    subprocess.run([*command, f"--install-extension={package}"], env=variables, check=True)

    off = "telemetry update-check proxy workspace-trust getting-started-override"
    command += ["--bind-addr=127.0.0.1:0", *(f"--disable-{one}" for one in off.split())]
    with log.open("w") as output:
        server = psutil.Popen(command, env=variables, stdout=output, stderr=output)
    try:
        editor = Editor(browser, log)
        listening = re.compile(r"http://127\.0\.0\.1:\d+/")
        address = editor.until(lambda: listening.search(log.read_text()), "code-server")[0]
        screen = {"width": 1000, "height": 600, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(f"{address}?folder={tmp_path}/shop")
        editor.find("input.password").send_keys(password, Keys.ENTER)
        yield editor
    finally:
        for process in [*server.children(recursive=True), server]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        server.wait()


def test_from_a_missing_program_to_a_renamed_call_and_its_duplicate(editor, tmp_path):
    editor.click(".explorer-item", "receipt.ts")
    said = editor.find(".notification-list-item-message", "was not found").text
    assert str(tmp_path / "program") in said and "planted" not in said
    install = re.search(r'"(uv tool install .*?)"', said)[1]
    assert install in (Path(__file__).parents[3] / "docs/editor.md").read_text(encoding="utf-8")
    (tmp_path / "program").symlink_to(shutil.which("code2seq"))
    editor.click(".notification-list-item .monaco-button", "Try again")

    editor.click(".editor-instance .view-line", "let total")
    editor.press(Keys.HOME)
    editor.press(*[Keys.DOWN] * 5, Keys.END, holding=Keys.SHIFT)
    editor.actions("Extract to function in module scope")
    editor.choose("Extract to function in module scope")
    editor.find(".rename-box input")  # TypeScript asks for a name, and the user has none.
    editor.until(
        lambda: editor.press(Keys.ESCAPE) or not editor.shown(".rename-box input"), "no box"
    )
    assert editor.code().count("newFunction(items") == 2
    editor.find(".editor-instance .squiggly-warning")

    titles = [one for one in editor.actions("Rename to ") if one.startswith("Rename to ")]
    assert len(titles) >= 3
    if picture := os.environ.get("CODE2SEQ_PICTURE"):
        editor.browser.save_screenshot(picture)
    editor.choose(titles[0])
    name = titles[0].split()[2]
    editor.until(lambda: "newFunction" not in editor.code(), "the rename")
    assert f"total = {name}(items);" in editor.code()
    assert f"function {name}(items: Item[])" in editor.code()

    editor.press("s", holding=Keys.CONTROL)
    ActionChains(editor.browser).key_down(Keys.CONTROL).key_down(Keys.SHIFT).send_keys(
        "m"
    ).perform()
    ActionChains(editor.browser).key_up(Keys.SHIFT).key_up(Keys.CONTROL).perform()
    editor.find(".markers-panel .monaco-list-row", f"{name} is 100% like worthOf at items.ts:4")
    editor.click(".markers-panel .monaco-list-row", "[Ln 4, Col 1]")
    editor.until(lambda: "function worthOf" in editor.code(), "the other function")

    editor.click(".editor-instance .view-line span span", "worthOf")
    editor.press("d", holding=Keys.CONTROL)  # This selects the name.
    editor.press("ge")
    editor.find(".suggest-widget .monaco-list-row", "code2seq: ")
    editor.press(Keys.ENTER)
    editor.until(lambda: re.search(r"function ge\w+\(stock", editor.code()), "a completed name")
