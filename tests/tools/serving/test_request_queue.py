"""A server that has more requests than it can answer."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

import code2seq_tf
from code2seq_tf.tools.serving import request_queue, routes
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models


@pytest.fixture
def app(monkeypatch):
    monkeypatch.setattr(request_queue, "CAPACITY", 3)
    return create_app(Models(code2seq_tf.load("bundled-1")))


def ask(app):
    return app.test_client().post("/v1/predict", json={"source": "int f() { return size; }"})


def test_those_without_a_place_are_refused_while_the_others_wait(app, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(routes, "answer", lambda *_: {"is_released": release.wait(60)})
    with ThreadPoolExecutor(5) as pool:
        replies = as_completed([pool.submit(ask, app) for _ in range(5)])
        refused = [next(replies).result() for _ in range(2)]
        health = app.test_client().get("/health")
        release.set()
        assert [one.result().json for one in replies] == [{"is_released": True}] * 3
    assert [(one.status_code, one.headers["Retry-After"]) for one in refused] == [(503, "1")] * 2
    assert (health.status_code, ask(app).status_code) == (200, 200)


def test_a_request_whose_turn_comes_too_late_gives_its_place_back(app, monkeypatch):
    monkeypatch.setattr(request_queue, "MAX_WAIT_SECONDS", -1)
    assert all("did not come in" in ask(app).json["message"] for _ in range(4))
