import base64
import dataclasses
import json
import os
import time

import pytest
import tensorflow as tf
from servers import serving

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.inference import exports
from code2seq_tf.inference.backends import serving as client

GETTER = "class A { int f() { return walrus; } }"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(client, "PAUSE_SECONDS", 0)


@pytest.fixture(scope="module")
def stand_in(trained):
    """The real export behind TF Serving's REST row format."""
    loaded = tf.saved_model.load(str(trained / "1"))

    def respond(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if request.path != "/v1/models/code2seq:predict":
            return request.reply(404, b'{"error": "Servable not found for request: Latest(other)"}')
        signature = loaded.signatures[body.get("signature_name", "serving_default")]
        outputs = signature(tf.constant(body["instances"]))
        columns = {name: value.numpy().tolist() for name, value in outputs.items()}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if len(columns) == 1:  # TF Serving then leaves the name out
            (rows,) = columns.values()
        return request.reply(
            200, json.dumps({"predictions": rows}, default=bytes.decode, allow_nan=False).encode()
        )

    return respond


def test_a_server_gives_the_local_answers_in_batches(cli, trained, projects, stand_in):
    sizes = []

    def counting(request):
        sizes.append(int(request.headers["Content-Length"]))
        stand_in(request)

    with serving(counting) as url:
        remote = cli("predict", projects, "--server", url, "--json").rows
    local = cli("predict", projects, "--model", trained, "--json").rows
    assert [row["predictions"][0]["text"] for row in remote] == [
        row["predictions"][0]["text"] for row in local
    ]
    assert len(sizes) == 7  # the description, and then 360 methods, 64 at a time


def test_a_server_gives_the_local_vectors(trained, stand_in):
    with serving(stand_in) as url:
        (remote,) = code2seq_tf.load(server=url).embed(GETTER)
    (local,) = code2seq_tf.load(trained).embed(GETTER)
    assert remote.vector == pytest.approx(local.vector, abs=1e-4)


def lines_sent(description, model):
    """What the client sends to a server with this description. With None it has no `describe`."""
    lines = []

    def respond(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if "signature_name" not in body:
            lines.extend(body["instances"])
            rows = [{"sequences": ["a"], "probabilities": [1]} for _ in body["instances"]]
        elif description:
            rows = [description]
        else:
            return request.reply(400, b'{"error": "Serving signature name not found"}')
        return request.reply(200, json.dumps({"predictions": rows}).encode())

    with serving(respond) as url:
        code2seq_tf.load(model, server=url).predict("class A extends B { void f() {} }")
    return lines


def test_the_served_model_says_how_to_extract():
    first = [
        "a,Class|Member,METHOD_NAME METHOD_NAME,Name1|Method|Block2,block "
        "void,Prim0|Method|Block2,block void,Prim0|Method|Name1,METHOD_NAME"
    ]
    for model in (None, "bundled-1"):
        with pytest.raises(code2seq_tf.Code2SeqError, match=r"no `describe`.*export it again"):
            lines_sent(None, model)
    blueprint, _ = exports.read(exports.BUNDLED / "1")
    assert lines_sent(exports.served_description(blueprint), None) == first
    blueprint = dataclasses.replace(blueprint, extraction=Extraction(surroundings=True))
    for model in (None, "bundled-1"):
        (line,) = lines_sent(exports.served_description(blueprint), model)
        assert "b,@supertype" in line and line.endswith(first[0])
    with pytest.raises(code2seq_tf.Code2SeqError, match="format version 99 is newer"):
        lines_sent('{"format_version": 99}', None)


def test_a_server_is_asked_once_however_many_of_its_names_are_taken():
    blueprint, _ = exports.read(exports.locate("bundled-2"))
    searches = []

    def respond(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if "signature_name" in body:
            rows = [exports.served_description(blueprint)]
        else:
            searches.append(body)
            row = {"sequences": ["open", "new", "shut", "size", "go"], "probabilities": [0.2] * 5}
            rows = [row] * len(body["instances"])
        request.reply(200, json.dumps({"predictions": rows}).encode())

    code = "class A { int f() { return 1; } void open() {} void shut() {} }"
    with serving(respond) as url:
        model = code2seq_tf.load(server=url)
        for width, names in ((1, ["size"]), (5, ["size", "go"])):
            first, *_ = model.predict(code, beam_width=width)
            assert [one.text for one in first.predictions] == names
        assert len(searches) == 2
        with pytest.raises(code2seq_tf.Code2SeqError, match="--beam_width 5 at most"):
            model.predict(code, beam_width=6)
        with pytest.raises(code2seq_tf.Code2SeqError, match="only names, sentences and vectors"):
            model.explain(code)


def test_the_environments_proxy_is_used(monkeypatch):
    targets = []

    def proxy(request):
        targets.append(request.path)
        request.reply(404, b"")

    with serving(lambda request: request.reply(500, b"")) as url, serving(proxy) as proxy_url:
        monkeypatch.setenv("http_proxy", proxy_url)
        for exceptions, status in (("", "404"), ("127.0.0.1", "500")):
            monkeypatch.setenv("no_proxy", exceptions)
            with pytest.raises(code2seq_tf.Code2SeqError, match=f"answered {status}"):
                code2seq_tf.load(server=url).predict(GETTER)
    assert targets == [f"{url}/v1/models/code2seq:predict"]


def test_a_passing_fault_is_retried(stand_in):
    statuses = [503, 503]
    with serving(lambda r: r.reply(statuses.pop(), b"{}") if statuses else stand_in(r)) as url:
        (method,) = code2seq_tf.load(server=url).predict(GETTER, beam_width=2)
    assert (method.predictions[0].text, len(method.predictions)) == ("getWalrus", 2)


def test_the_servers_own_error_is_shown(stand_in):
    with (
        serving(stand_in) as url,
        pytest.raises(code2seq_tf.Code2SeqError, match="404: Servable not found"),
    ):
        code2seq_tf.load(server=f"{url}/v1/models/other").predict(GETTER)


@pytest.mark.parametrize(
    ("respond", "message"),
    [
        (lambda request: time.sleep(1), "timed out.*tried 3 times"),
        (lambda request: request.reply(503, b""), "answered 503.*tried 3 times"),
        (lambda request: request.reply(200, b"<html>"), "not a code2seq model's reply"),
        (
            lambda request: request.reply(200, b'{"predictions": []}'),
            "not a code2seq model's reply",
        ),
    ],
)
def test_a_bad_server_gives_a_clear_error(monkeypatch, respond, message):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.5 if "timed" in message else 30)
    with serving(respond) as url, pytest.raises(code2seq_tf.Code2SeqError, match=message):
        code2seq_tf.load(server=url).predict(GETTER)


@pytest.mark.skipif("CODE2SEQ_TEST_SERVER" not in os.environ, reason="set CODE2SEQ_TEST_SERVER")
def test_a_real_server():
    """CODE2SEQ_TEST_SERVER serves the model in CODE2SEQ_TEST_MODEL, or else the bundled one."""
    model = os.environ.get("CODE2SEQ_TEST_MODEL", "bundled")
    answers = [
        code2seq_tf.load(model, server=server).predict(GETTER)
        for server in (os.environ["CODE2SEQ_TEST_SERVER"], None)
    ]
    remote, local = (method.predictions[0].text for (method,) in answers)
    assert remote == local


@pytest.mark.parametrize(
    ("login", "sent"), [("al:hunter2", "al:hunter2"), ("al:hunter2%2F@é", "al:hunter2/@é")]
)
def test_a_login_is_sent_and_never_printed(cli, login, sent):
    headers = []

    def respond(request):
        request.rfile.read(int(request.headers["Content-Length"]))
        headers.append(request.headers["Authorization"])
        request.reply(401, b"")

    with serving(respond) as url:
        result = cli("predict", "-", "--server", url.replace("//", f"//{login}@") + "?key=hunter2")
    assert headers == [f"Basic {base64.b64encode(sent.encode()).decode()}"]
    assert "answered 401" in result.err and "hunter2" not in result.err


@pytest.mark.parametrize(
    "url", ["ftp://al:hunter2@127.0.0.1", "al:hunter2@127.0.0.1:x", "127.0.0.1:0/hunter2@127.0.0.1"]
)
def test_a_wrong_address_is_refused_without_its_login(cli, url):
    result = cli("predict", "-", "--server", url)
    assert (result.code, "hunter2" in result.err) == (2, False)
