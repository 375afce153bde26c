"""The API's answers, its refusals and its description."""

import dataclasses
import json

import pytest
from programs import SHOPS
from servers import serving

import code2seq_tf
from code2seq_tf.cli import output
from code2seq_tf.extraction import languages
from code2seq_tf.inference import exports
from code2seq_tf.tools.serving import openapi, routes
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models

SHELF = """class Shelf {
  int f() { return size; }
  void getTitle(String title) { this.title = title; }
  int g() { return 1 +; }
}"""


@pytest.fixture(scope="module")
def client():
    return create_app(Models(code2seq_tf.load(), code2seq_tf.load(target="doc"))).test_client()


@pytest.fixture
def printed(cli, tmp_path):
    """The lines of a command's JSON for a file with this source."""

    def lines(command, source, *flags, language="java"):
        file = tmp_path / f"code{languages.LANGUAGES[language].extensions[0]}"
        file.write_text(source, encoding="utf-8")
        return [row | {"file": "<string>"} for row in cli(command, file, "--json", *flags).rows]

    return lines


@pytest.mark.parametrize("language", SHOPS)
def test_the_language_is_found_and_the_names_are_those_of_predict(client, printed, language):
    reply = client.post("/v1/predict", json={"source": SHOPS[language]}).json
    methods = printed("predict", SHOPS[language], language=language)
    assert (reply, len(methods)) == ({"language": language, "methods": methods, "problems": []}, 2)


@pytest.mark.parametrize(
    ("command", "key", "fields"),
    [
        ("predict", "methods", {"target": "doc", "beam_width": 2}),
        ("predict", "methods", {"prefix": "get_t"}),
        ("embed", "methods", {}),
        ("review", "findings", {}),
    ],
)
def test_a_route_answers_as_its_command_and_as_described(client, printed, command, key, fields):
    reply = client.post(f"/v1/{command}", json={"source": SHELF, **fields}).json
    flags = [f"--{name}={value}" for name, value in fields.items()]
    flags += ["--unsure"] if "target" in fields else []  # The server leaves no method out.
    assert reply[key] == printed(command, SHELF, *flags) != []
    assert [(one["line"], one["reason"]) for one in reply["problems"]] == [(4, "syntax_error")]
    described = client.get("/openapi.json").json["paths"][f"/v1/{command}"]["post"]
    check(reply, described["responses"]["200"]["content"]["application/json"]["schema"])


@pytest.mark.parametrize("fields", [{"prefix": "a" * 201}, {"prefix": "get", "target": "doc"}])
def test_a_prefix_that_cannot_be_followed_is_refused(client, fields):
    reply = client.post("/v1/predict", json={"source": SHELF, **fields})
    assert reply.status_code == 400 and "prefix" in reply.json["message"]


def check(value, schema):
    kinds = {"object": dict, "array": list, "string": str, "integer": int, "boolean": bool}
    assert isinstance(value, kinds.get(schema["type"], int | float))
    if isinstance(value, dict):
        assert set(schema["required"]) <= value.keys() <= schema["properties"].keys()
        for name, part in value.items():
            check(part, schema["properties"][name])
    elif isinstance(value, list):
        for part in value:
            check(part, schema["items"])


def test_a_source_that_spells_a_path_is_only_text(client, tmp_path):
    (tmp_path / "A.java").write_text(SHELF)
    request = {"source": str(tmp_path / "A.java"), "language": "java", "target": None}
    assert client.post("/v1/predict", json=request).json["methods"] == []


@pytest.mark.parametrize(
    ("fields", "status", "said"),
    [
        ({"source": None}, 400, "source is missing"),
        ({"source": 3}, 400, "source must be of type string"),
        ({"source": " \n"}, 400, "source is empty"),
        ({"source": "function f($a) {\n  return $this->b[$a];\n}"}, 400, "looks like PHP"),
        ({"paths": ["A.java"]}, 400, "and no paths"),
        ({"language": "Java"}, 400, "no language 'Java'. Write one of java,"),
        ({"source": "Some plain words."}, 400, "does not look like a method"),
        ({"language": ["java"]}, 400, "of type string"),
        ({"target": "caption"}, 400, "name or doc"),
        ({"beam_width": True}, 400, "of type integer"),
        ({"beam_width": 0}, 400, "from 1 to"),
        ({"source": "é" * (routes.MAX_SOURCE_BYTES // 2 + 1)}, 413, "200,000 bytes"),
        ({"source": "int f() { return a; }" * 51, "beam_width": 200}, 413, "over 50 methods"),
    ],
)
def test_a_bad_request_is_told_why(client, fields, status, said):
    reply = client.post("/v1/predict", json={"source": SHELF, **fields})
    assert (reply.status_code, said in reply.json["message"]) == (status, True)


@pytest.mark.parametrize(
    ("body", "said"),
    [('{"source": "a\nb"}', "control character at: line 1 column 14"), ("[]", "must be a JSON")],
)
def test_a_body_that_is_no_json_object_is_told_why(client, body, said):
    reply = client.post("/v1/predict", data=body, content_type="application/json")
    assert (reply.status_code, said in reply.json["message"]) == (400, True)


@pytest.mark.parametrize(
    ("language", "source", "said"),
    [
        ("go", "getName(): string {\n  return this.name;\n}", "Go, but looks like TypeScript"),
        ("go", "Please review the code below", "Go, but does not look like code"),
        ("python", "def f(items):\n    for item in items:\n", "the code ends early"),
    ],
)
def test_source_that_is_not_whole_code_gets_no_clean_review(client, language, source, said):
    problems = client.post("/v1/review", json={"source": source, "language": language}).json[
        "problems"
    ]
    assert problems[0]["reason"].startswith("syntax_error")
    assert problems[-1]["message"].endswith(said)


def test_only_the_demo_has_the_editor_and_both_have_the_api(client):
    demo = create_app(Models(code2seq_tf.load("bundled-1")), with_demo=True).test_client()
    assert ('id="editor"' in demo.get("/").text, "/v1/embed" in client.get("/").text) == (True,) * 2
    assert client.post("/explain", json={"source": SHELF}).status_code == 404
    assert demo.get("/docs").text == client.get("/docs").text
    assert demo.get("/health").json["languages"] == ["java"]
    assert client.get("/health").json["targets"] == ["name", "doc"]


def respond_as(model, request):
    """TF Serving's row format, with NumPy behind it."""
    body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
    if not model:
        return request.reply(404, b'{"error": "Servable not found"}')
    if body.get("signature_name") == "describe":
        rows = [exports.served_description(model.blueprint)]
    elif body.get("signature_name") == "embed":
        rows = model.backend.embed(body["instances"]).tolist()
    else:
        rows = [
            {"sequences": ["|".join(w) for w, _ in beams], "probabilities": [p for _, p in beams]}
            for beams in model.backend.search(body["instances"], 5)
        ]
    return request.reply(200, json.dumps({"predictions": rows}).encode())


def test_it_waits_for_tf_serving_and_follows_it_to_a_new_version(printed, caplog):
    served, request = [None], {"source": SHELF, "language": "java"}
    with serving(lambda request: respond_as(served[-1], request)) as url:
        models = Models(code2seq_tf.load(server=url), server=url)
        models.warm_up()
        front = create_app(models).test_client()
        for reply in (front.get("/health"), front.post("/v1/predict", json=request)):
            assert (reply.status_code, url in reply.text) == (502, False)
        assert "Servable not found" in caplog.text
        for name in ("bundled-1", "bundled-2"):
            served.append(code2seq_tf.load(name))
            known = served[-1].blueprint.languages
            assert front.get("/health").json["languages"] == known
            for command, flags in (("predict", ["--server", url]), ("embed", ["--model", name])):
                methods = front.post(f"/v1/{command}", json=request).json["methods"]
                assert methods == printed(command, SHELF, *flags)
        (finding,) = front.post("/v1/review", json=request).json["findings"]
        assert finding["suggestion"] == "setTitle"
        assert front.post("/v1/predict", json=request | {"beam_width": 6}).status_code == 400


def test_a_field_that_is_none_is_left_out_and_is_optional_in_the_description():
    place = dataclasses.make_dataclass("Place", [("line", int)])
    result = dataclasses.make_dataclass("Result", [("is_new", bool), ("place", place | None)])
    results = [result(False, None), result(True, place(0))]
    expected = [{"is_new": False}, {"is_new": True, "place": {"line": 0}}]
    assert json.loads(output.to_json(results)) == expected
    schema = openapi._schema(list[result])
    assert schema["items"]["required"] == ["is_new"]
    check(expected, schema)
