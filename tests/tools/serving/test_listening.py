"""The command itself, on a port."""

import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import urllib.parse
from pathlib import Path

import pytest
from browsing import all_of
from page_inputs import changed_model, wait_until
from selenium.webdriver.support.wait import WebDriverWait

from code2seq_tf.tools.serving import routes

MANUAL = Path(__file__).parents[3] / "docs/serving.md"


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-m", "code2seq_tf", "serve", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
        assert process.wait() == 0 or sys.platform == "win32"


def test_a_large_body_is_refused_before_it_is_sent(address):
    parts = urllib.parse.urlsplit(address)
    assert parts.hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    length = {"Content-Length": str(routes.MAX_REQUEST_BYTES + 1)}
    connection.request("POST", "/v1/predict", headers=length)
    assert connection.getresponse().status == 413


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_manuals_client_gets_its_name(address):
    (client,) = re.findall(r"```js\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    script = client.replace("http://127.0.0.1:8000/", address)
    ran = subprocess.run(
        ["node", "--input-type=module"], input=script, capture_output=True, text=True, check=True
    )
    assert client.endswith(f"// {ran.stdout}")


def test_each_example_on_the_page_can_be_sent(address, browser):
    browser.get(address)
    for button in all_of(browser, "button"):
        button.click()
    replies = all_of(browser, "pre")
    WebDriverWait(browser, 120, 0.1).until(lambda _: all(one.text for one in replies))
    assert [one.text[:3] for one in replies] == ["200"] * 4
    assert "setTitle" in replies[2].text


def test_the_page_takes_plain_source_and_names_each_refusal(address, browser):
    browser.get(address)
    source, language = (all_of(browser, f"[name={name}]")[0] for name in ("source", "language"))

    def send(code, name):
        for field, value in ((source, code), (language, name)):
            field.clear()
            field.send_keys(value)
        reply = all_of(browser, "pre")[0]
        browser.execute_script("arguments[0].textContent = ''", reply)
        all_of(browser, "button")[0].click()
        return WebDriverWait(browser, 120, 0.1).until(lambda _: reply.text)

    method = 'String f() {\n  log("a");\n  return title;\n}'
    assert "getTitle" in send(method, "")
    assert "no language 'Java'" in send(method, "Java")
    assert "The source is empty" in send("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_sigterm_ends_a_server_that_is_held_and_its_child(tmp_path):
    program = """
import page_inputs
from code2seq_tf import cli
from code2seq_tf.tools.serving import routes
routes.answer = page_inputs.held
raise SystemExit(cli.main(["serve", "--port=0", "--model=bundled-1"]))
"""
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}{program}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            host = urllib.parse.urlsplit(process.stdout.readline().strip()).netloc
            connection = http.client.HTTPConnection(host, timeout=60)
            body = json.dumps({"source": str(tmp_path)})
            connection.request("POST", "/v1/predict", body, {"Content-Type": "application/json"})
            wait_until((tmp_path / "pid").exists)
        finally:
            process.terminate()
        reply = connection.getresponse()
        assert (reply.status, "stopping" in json.load(reply)["message"]) == (503, True)
        assert process.wait() == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_damaged_model_stops_the_server_before_it_listens(cli, tmp_path):
    model = changed_model(tmp_path)
    (model / "variables/variables.index").write_bytes(b"")
    result = cli("serve", "--port=0", "--model", model)
    assert (result.code, result.out, str(model) in result.err) == (1, "", True)


def test_a_port_in_use_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = cli("serve", "--port", port)
    assert (result.code, f"cannot listen on 127.0.0.1:{port}" in result.err) == (1, True)
