"""The page of `explain` and the demo, in Chromium."""

import contextlib
import threading

import pytest
from browsing import all_of
from folders import write
from page_inputs import INVOICE, LEDGER, LITERAL, NAMELESS, TWIN, among_siblings, changed_model
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from werkzeug.serving import make_server

import code2seq_tf
from code2seq_tf.tools.pages import explain as explain_page
from code2seq_tf.tools.serving.app import create_app
from code2seq_tf.tools.serving.models import Models

# Chooses each word, and then each of its paths, and says what a reader has before them each time.
TOUR = """
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const isOutside = (node, frame) => {
  const box = node.getBoundingClientRect();
  return !box.width || box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
};
const look = () => {
  const screen = { left: 0, top: 0, right: innerWidth, bottom: innerHeight };
  const tree = all(".tree")[0].getBoundingClientRect();
  return {
    origins: texts(".code .origin"),
    originLines: all(".code .origin").map((node) => node.closest(".line").dataset.line),
    ends: texts(".code .end"),
    outOfView: all(".code .end, .code .origin").filter((node) => isOutside(node, screen)).length,
    nodes: all(".tree rect").length,
    cutNodes: all(".tree rect").filter((node) => isOutside(node, tree)).length,
    isTreeInView: all(".tree svg").every((node) => !isOutside(node, screen)),
    routes: all(".tree .route").length,
    width: document.documentElement.scrollWidth,
  };
};
return all(".words button").map((button) => {
  scrollTo(0, 0);
  button.click();
  const word = { ...look(), word: button.firstChild.textContent, source: texts(".source")[0] };
  word.isCopied = button.textContent.endsWith("copied");
  word.paths = all(".contexts button").filter((one) => one.textContent.includes("the path from"))
    .map((one) => (one.click(), look()));
  return word;
});
"""


@pytest.fixture(autouse=True)
def no_script_errors(browser):
    resize(browser, 1280, 720)
    yield
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def texts(browser, selector):
    """The text of each match that is not hidden."""
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter((node) => node.checkVisibility()).map((node) => node.textContent)"""
    return browser.execute_script(script, selector)


def resize(browser, width, height):
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


@pytest.fixture
def explain(browser, cli, tmp_path):
    """Opens the page for a Java file."""

    def open_page(source):
        file, page = tmp_path / "A.java", tmp_path / "a.html"
        file.write_text(source, encoding="utf-8")
        assert cli("explain", file, "--model=bundled-1", "--out", page).code == 0
        browser.get(page.as_uri())

    return open_page


@contextlib.contextmanager
def demo_of(browser, model, docs=None):
    app = create_app(Models(code2seq_tf.load(model), docs), with_demo=True)
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        browser.get(f"http://127.0.0.1:{server.port}/")
        wait_for_answer(browser)
        yield
    finally:
        server.shutdown()


def wait_for_answer(browser):
    WebDriverWait(browser, 120, 0.1).until(lambda _: texts(browser, "#status") != ["Working…"])


def submit(browser, source):
    editor = all_of(browser, "textarea")[0]
    browser.execute_script("arguments[0].value = arguments[1]", editor, source)
    editor.send_keys(Keys.CONTROL, Keys.ENTER)
    wait_for_answer(browser)
    return editor


@pytest.mark.parametrize("width", [1280, 390])
def test_each_word_and_path_of_a_long_method_comes_into_view(browser, explain, width):
    resize(browser, width, 720)
    explain(INVOICE)
    words, lines = browser.execute_script(TOUR), INVOICE.split("\n")
    assert {word["isCopied"] for word in words} == {True, False}
    for word in words:
        assert bool(word["origins"]) == word["isCopied"]
        for text, line in zip(word["origins"], word["originLines"], strict=True):
            assert word["word"] in text.lower()
            assert text in lines[int(line) - 1]
            assert f"{text} on line {line}" in word["source"]
        assert word["paths"]
        for seen in [word, *word["paths"]]:
            assert min(len(seen["ends"]), seen["nodes"]) >= 2
            assert (seen["outOfView"], seen["cutNodes"], seen["width"] <= width) == (0, 0, True)
        assert {path["routes"] for path in word["paths"]} == {1}
    assert len(texts(browser, ".line")) < 20
    all_of(browser, ".unfold")[0].click()
    assert texts(browser, ".code > .line") == [line.strip() for line in lines[3:43]]


def test_the_page_explains_itself_and_works_by_keyboard(browser, explain):
    explain(INVOICE)
    assert texts(browser, ".code .unseen") == ["run"]
    assert "cannot see the present name" in texts(browser, ".method")[0]
    assert all(mark in texts(browser, ".legend")[0] for mark in ("Prim0", "<NONE>", "Attention"))
    assert all("% likely" in text for text in texts(browser, ".words button"))
    assert not texts(browser, ".warning")

    first, second = all_of(browser, ".words button")[:2]
    first.click()
    press(browser, Keys.TAB, Keys.TAB)
    assert "code" in browser.switch_to.active_element.get_attribute("class")
    assert first.get_attribute("aria-pressed") == "true"
    first.send_keys(Keys.ARROW_RIGHT)
    assert second.get_attribute("aria-pressed") == "true"

    assert LITERAL in browser.execute_script("return document.querySelector('.code').textContent")
    assert not all_of(browser, "#injected")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    backgrounds = set()
    for scheme in ("dark", "light"):
        feature = {"name": "prefers-color-scheme", "value": scheme}
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})
        backgrounds.add(all_of(browser, "body")[0].value_of_css_property("background-color"))
    assert len(backgrounds) == 2


def test_a_large_class_has_a_list_and_a_syntax_error_has_a_warning(browser, explain):
    explain(LEDGER.replace("return entry46;", "return entry46 +;"))
    assert len(texts(browser, "nav button")) == 47
    assert browser.execute_script("return document.documentElement.scrollHeight") < 2_000
    assert "getEntry46 has a syntax error at line 48" in texts(browser, "#problem")[0]
    assert not texts(browser, ".syntax")
    all_of(browser, "nav button")[0].send_keys(Keys.END)
    assert "syntax error at line 48" in texts(browser, ".syntax")[0]
    all_of(browser, "nav input")[0].send_keys("entry31", Keys.ENTER)
    assert len(texts(browser, "nav button")) == 1
    browser.refresh()
    assert texts(browser, "h2 code") == ["getEntry31"]


def test_surroundings_are_shown_and_marked_as_the_source_of_a_word(browser, tmp_path):
    (tmp_path / "a.html").write_text(explain_page.page([among_siblings()]), encoding="utf-8")
    browser.get((tmp_path / "a.html").as_uri())
    assert texts(browser, ".source") == [
        "max was copied from the most similar method, maxWidth on line 9. That gave 90% of its "
        "probability."
    ]
    assert texts(browser, ".source .origin") == ["maxWidth"]
    assert texts(browser, ".contexts .phrase") == ["the most similar method, maxWidth on line 9"]
    assert texts(browser, ".facts li") == [
        "20%the class's supertype Shape",
        "5%the field height, which it reads on line 7 (of type int)",
    ]
    assert texts(browser, ".code .origin, .tree") == ["maxWidth"]
    assert texts(browser, ".line[data-line='9']") == ["int maxWidth() { return width; }"]
    all_of(browser, ".words button")[1].click()
    assert not texts(browser, ".elsewhere .line")
    assert texts(browser, ".source .origin") == texts(browser, ".code .origin") == ["height"]


def test_a_twin_is_credited_and_its_code_is_shown_as_text(browser, cli, tmp_path):
    write(tmp_path, {"A.java": TWIN, "B.java": NAMELESS})
    assert cli("explain", tmp_path / "B.java", "--out", tmp_path / "b.html").code == 0
    browser.get((tmp_path / "b.html").as_uri())
    assert texts(browser, ".words small") == ["from the twin"] * 2
    assert "zorblax came from the name of the twin, zorblaxQuuxify" in texts(browser, ".source")[0]
    assert texts(browser, ".twin .line") == [line.strip() for line in TWIN.split("\n")[1:-2]]
    assert texts(browser, ".twin .origin") == ["zorblaxQuuxify"]
    assert not all_of(browser, "#injected")


@pytest.mark.journey
def test_the_demo_on_a_phone(browser):
    resize(browser, 390, 720)
    with demo_of(browser, "bundled-1"):
        for word in browser.execute_script(TOUR):
            assert (word["nodes"] > 2, word["cutNodes"], word["outOfView"]) == (True, 0, 0)
            assert word["width"] <= 390

        submit(browser, "def f(path):\n    return open(path).read()\n")
        assert "looks like Python, but the model reads only Java" in texts(browser, "#problem")[0]
        assert not texts(browser, ".method")
        all_of(browser, "#problem button")[0].click()
        wait_for_answer(browser)
        assert "It was read as Java, but looks like Python" in texts(browser, "#problem")[0]

        cut = INVOICE[: INVOICE.rindex("total += ") + len("total += ")]
        editor, line = submit(browser, cut), cut.count("\n") + 1
        assert texts(browser, "#problem button")[0].startswith(
            f"The code ends early, at line {line}"
        )
        browser.execute_script("arguments[0].scrollTop = 0", editor)
        all_of(browser, "#problem button")[0].click()
        assert editor.get_property("selectionStart") == len(cut.rstrip())
        top, height = editor.get_property("scrollTop"), editor.get_property("clientHeight")
        assert top < 20 * line < top + height

        submit(browser, "void f() {\n  é = ) 1;\n}")
        assert texts(browser, "#problem button") == ["Syntax error at line 2, column 7"]
        press(browser, Keys.TAB, Keys.TAB, Keys.ENTER)
        assert editor.get_property("selectionStart") == 17


def test_the_demo_keeps_a_class_and_its_results_through_back_and_reload(browser):
    source = LEDGER.replace("}\n}", "}\n  void getName(String name) { this.name = name; }\n}")
    with demo_of(browser, "bundled-1"):
        submit(browser, source)
        assert texts(browser, "#status") == ["48 methods in Java. Review doubts 1 name."]
        all_of(browser, "nav button:has(.flag)")[0].click()
        assert "setName" in texts(browser, ".finding")[0]
        browser.get("about:blank")
        for come_back in (browser.back, browser.refresh):
            come_back()
            wait_for_answer(browser)
            assert all_of(browser, "textarea")[0].get_property("value") == source
            assert texts(browser, "h2 code") == ["getName"]
        all_of(browser, "textarea")[0].send_keys(" ")
        assert texts(browser, "#status") == ["The code has changed. Press Suggest."]


def test_the_demo_offers_each_language_of_a_model_that_writes_sentences(browser, tmp_path):
    with demo_of(browser, changed_model(tmp_path, ["java", "csharp", "python"], target="doc")):
        assert "a sentence that describes" in texts(browser, "h1")[0]
        options = all_of(browser, "#language option")
        assert [option.text for option in options] == ["Find the language", "Java", "C#", "Python"]
        options[2].click()
        wait_for_answer(browser)
        assert texts(browser, "#status")[0].startswith("1 method in C#.")
        options[0].click()
        submit(browser, "def item_count(self):\n    return self.item_count\n")
        assert texts(browser, "#status")[0].startswith("1 method in Python.")
        for reveal in all_of(browser, ".unsure button"):
            reveal.click()
        assert "item count" in "|".join(texts(browser, ".suggestions code")).lower()
        assert not texts(browser, ".unseen")


def test_the_bundled_demo_offers_six_languages_and_doc_sentences(browser):
    with demo_of(browser, None, code2seq_tf.load(target="doc")):
        for option in all_of(browser, "#language option")[1:]:
            option.click()
            wait_for_answer(browser)
            assert texts(browser, "#status")[0].startswith(f"1 method in {option.text}.")
        all_of(browser, "#language option")[0].click()
        wait_for_answer(browser)
        all_of(browser, "#target option")[1].click()
        wait_for_answer(browser)
        submit(browser, "func (b *Box) Height() int {\n\treturn b.height\n}\n")
        browser.refresh()
        wait_for_answer(browser)
        assert texts(browser, "#status") == ["1 method in Go."]
        assert texts(browser, ".sentences .suggestions code")[0].startswith("Height returns")
        assert texts(browser, ".suggestions li:first-child .flag") == []
        submit(browser, "func must(err error) {\n\tif err != nil {\n\t\tpanic(err)\n\t}\n}\n")
        assert "has no sure sentence" in texts(browser, ".unsure")[0]
        assert not texts(browser, ".suggestions, .words")
        all_of(browser, ".unsure button")[0].click()
        assert texts(browser, ".words button")
        assert texts(browser, ".suggestions li:first-child .flag") == ["unsure"]


def test_the_bundled_demo_shows_the_tree_and_keeps_the_method_and_names_the_language(browser):
    resize(browser, 1280, 800)
    with demo_of(browser, None, code2seq_tf.load(target="doc")):
        submit(browser, INVOICE)
        for word in browser.execute_script(TOUR):
            for seen in [word, *word["paths"]]:
                assert (seen["routes"] > 0, seen["isTreeInView"], seen["outOfView"]) == (1, 1, 0)

        submit(browser, LEDGER)
        all_of(browser, "nav button")[20].click()
        all_of(browser, "#target option")[1].click()
        wait_for_answer(browser)
        assert texts(browser, ".sentences h2 code") == ["getEntry20"]
        all_of(browser, "#target option")[0].click()
        submit(browser, LEDGER.replace("Ledger", "Book"))
        assert texts(browser, "h2 code") == ["getEntry0"]

        submit(browser, "class A { A() {} }")
        assert texts(browser, "#status")[0].startswith("This is Java with nothing to name")
        all_of(browser, "#language option")[1].click()
        submit(browser, "def f(path):\n    return open(path).read()\n")
        assert texts(browser, "#problem button")[1:] == ["Read it as Python"]
        all_of(browser, "#problem button")[1].click()
        wait_for_answer(browser)
        assert (texts(browser, "#status"), texts(browser, "#problem")) == (
            ["1 method in Python."],
            [],
        )
