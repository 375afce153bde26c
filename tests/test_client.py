import json
import os
import time

import pytest
import tensorflow as tf
from servers import serving

import code2seq_tf
from code2seq_tf.inference import engines

GETTER = "class A { int f() { return walrus; } }"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(engines, "FIRST_PAUSE_SECONDS", 0)


@pytest.fixture(scope="module")
def stand_in(trained):
    """The real export behind TF Serving's REST row format."""
    loaded = tf.saved_model.load(str(trained / "1"))

    def respond(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if request.path != "/v1/models/code2seq:predict":
            return request.reply(404, b'{"error": "Servable not found for request: Latest(other)"}')
        outputs = loaded.signatures[body.get("signature_name", "serving_default")](
            tf.constant(body["instances"])
        )
        rows = [
            {name: value[i].numpy().tolist() for name, value in outputs.items()}
            for i in range(len(body["instances"]))
        ]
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
    assert len(sizes) == 6  # 360 methods, 64 at a time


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
        (lambda request: request.reply(200, b"<html>"), "not a code2seq model's reply"),
        (
            lambda request: request.reply(200, b'{"predictions": []}'),
            "not a code2seq model's reply",
        ),
    ],
)
def test_a_bad_server_gives_a_clear_error(monkeypatch, respond, message):
    monkeypatch.setattr(engines, "TIMEOUT_SECONDS", 0.5 if "timed" in message else 30)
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
    remote, local = (
        [suggestion.text for suggestion in method.predictions] for (method,) in answers
    )
    assert remote == local
