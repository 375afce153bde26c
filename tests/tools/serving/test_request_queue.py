"""A server that has more requests than it can answer, or one that never ends."""

import os
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest
from page_inputs import HELD, held, wait_until

import code2seq_tf
from code2seq_tf.tools.serving import request_queue, routes
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models


@pytest.fixture
def app(monkeypatch):
    monkeypatch.setattr(request_queue, "CAPACITY", 3)
    monkeypatch.setattr(routes, "answer", held)
    monkeypatch.setattr(routes, "explain", held)
    app = create_app(Models(code2seq_tf.load("bundled-1")), with_demo=True)
    yield app
    app.extensions["queue"].close()


def ask(app, source="", path="/v1/predict"):
    return app.test_client().post(path, json={"source": str(source)})


def test_those_without_a_place_are_refused_while_the_others_wait(app, tmp_path):
    with ThreadPoolExecutor(5) as pool:
        replies = as_completed([pool.submit(ask, app, tmp_path) for _ in range(5)])
        refused = [next(replies).result() for _ in range(2)]
        health = app.test_client().get("/health")
        (tmp_path / "go").touch()
        assert [one.result().status_code for one in replies] == [200] * 3
    assert [(one.status_code, one.headers["Retry-After"]) for one in refused] == [(503, "1")] * 2
    assert (health.status_code, ask(app).status_code) == (200, 200)


def test_a_wait_ends_while_another_request_is_still_at_work(app, monkeypatch, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(ask, app, tmp_path)
        wait_until((tmp_path / "pid").exists)
        monkeypatch.setattr(request_queue, "MAX_WAIT_SECONDS", 0)
        assert all("did not come in" in ask(app).json["message"] for _ in range(4))
        (tmp_path / "go").touch()
        assert first.result().status_code == 200


@pytest.mark.parametrize("path", ["/v1/predict", "/explain"])
def test_native_work_is_cut_off_and_the_next_request_is_answered(app, monkeypatch, path):
    before = ask(app).json
    with monkeypatch.context() as patch:
        patch.setattr(request_queue, "DEADLINE_SECONDS", 0.1)
        reply = ask(app, HELD, path)
    assert (reply.status_code, "cut off after 0.1" in reply.json["message"]) == (504, True)
    assert ask(app).json["pid"] not in (before["pid"], os.getpid())


def test_closing_turns_away_the_request_at_work_and_those_behind_it(app, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        replies = [pool.submit(ask, app, tmp_path) for _ in range(2)]
        wait_until((tmp_path / "pid").exists)
        app.extensions["queue"].close()
        assert [one.result().status_code for one in replies] == [503, 503]
    (tmp_path / "go").touch()
