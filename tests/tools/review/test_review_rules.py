"""What the rules find and leave alone, and how findings are worded."""

import json

import pytest
from corpora import extract
from hypothesis import given
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf.config import Extraction
from code2seq_tf.extraction import languages
from code2seq_tf.extraction.reading import Document
from code2seq_tf.tools import review
from code2seq_tf.tools.review.files import ParsedFile
from code2seq_tf.tools.review.rules import RULES

CLASSES = {
    "java": "class Safe {{ int width, height; List<Vault> vaults;\n{}\n}}",
    "cs": "class Safe {{ int width, height; List<Vault> vaults;\n{}\n}}",
    "ts": "class Safe {{ width: number; height: number;\n{}\n}}",
    "js": "class Safe {{\n{}\n}}",
    "go": "package a; type Safe struct {{ width, height int }}\n{}\n",
    "py": "class Safe:\n  def __init__(self): self.width = self.height = 0; self.width = 1\n  {}\n",
}
GET, IS = "get-returns-nothing", "is-not-boolean"
ALL = review.Settings(enable=list(RULES))


def findings(extension, member, model=None):
    document = Document(CLASSES[extension].format(member), f"Safe.{extension}")
    return review.findings_in(model, document, ALL)


@pytest.mark.parametrize(
    ("extension", "member", "rule", "suggestion"),
    [
        ("java", "void doIt() { open(); }", "placeholder-name", ""),
        ("java", "int foo(int n) { return foo(n - 1); }", "placeholder-name", ""),
        ("cs", "void Method1() { Open(); }", "placeholder-name", ""),
        ("py", "def do_stuff(self): self.open()", "placeholder-name", ""),
        ("cs", "int NewMethod1(Request r) { return r.Method.Length; }", "placeholder-name", ""),
        ("go", "func newFunction() { open() }\nfunc a() { newFunction() }", "placeholder-name", ""),
        ("java", "Vault isVault() { return vault; }", "is-not-boolean", "getVault"),
        ("java", "void hasRoom() { room = true; }", "is-not-boolean", ""),
        ("cs", "async Task<int> IsFull() { return await Count(); }", "is-not-boolean", ""),
        ("py", "def is_full(self) -> str: return self.say()", "is-not-boolean", ""),
        ("java", "void getDepth(int d) { depth = d; }", "get-returns-nothing", "setDepth"),
        (
            "java",
            "Safe getDepth(int d) { depth = d; return this; }",
            "get-returns-nothing",
            "setDepth",
        ),
        ("java", "void getAll() { run(() -> { return 1; }); }", "get-returns-nothing", ""),
        ("cs", "void GetDepth(int d) => _depth = d;", "get-returns-nothing", "SetDepth"),
        ("py", "def _get_depth(self, d): self.depth = d", "get-returns-nothing", "_set_depth"),
        ("java", "int getWidth() { return height; }", "wrong-field", "getHeight"),
        ("cs", "void SetWidth(int w) { this.height = w; }", "wrong-field", "SetHeight"),
        ("py", "def get_width(self): return self.height", "wrong-field", "get_height"),
        ("java", "void removeVault(Vault v) { vaults.add(v); }", "opposite-verb", "addVault"),
        ("cs", "void AddVault(Vault v) { vaults.Remove(v); }", "opposite-verb", "RemoveVault"),
        ("py", "def remove_vault(self, v): self.vaults.append(v)", "opposite-verb", "add_vault"),
        ("ts", "getDepth(d: number) { this.depth = d }", "get-returns-nothing", "setDepth"),
        ("ts", "isFull(): Promise<string> { return ask() }", IS, ""),
        ("ts", "#removeVault(v) { this.vaults.push(v) }", "opposite-verb", "#addVault"),
        ("go", "func (s *Safe) GetDepth(d int) { s.depth = d }", "get-returns-nothing", "SetDepth"),
        ("go", "func (s *Safe) GetWidth() int { return s.height }", "wrong-field", "GetHeight"),
        ("go", "func isFull() string { return say() }", "is-not-boolean", ""),
        ("go", "func IsKey() ([]byte, error) { return read() }", "is-not-boolean", ""),
        ("go", "func IsStarted() *time.Time { return now() }", "is-not-boolean", ""),
        ("java", "void openDoor() { hall.closeDoor(); }", "opposite-verb", "closeDoor"),
        ("java", "List<Vault> hasVaults() { return vaults; }", IS, "getVaults"),
        ("java", "void getVault(final int at, String key) { show(at, key); }", GET, ""),
        ("go", "func GetMode(m int) { check(m); write(m) }", GET, ""),
        ("py", "def get_key(self): self.log(); self.key = load()", GET, ""),
        ("ts", "_top = 0; _left = 0; get top() { return this._left }", "wrong-field", ""),
        ("js", "#top; #left; set top(value) { this.#left = value }", "wrong-field", ""),
        ("js", "#top; #left; setTop(value) { this.#left = value }", "wrong-field", "setLeft"),
    ],
)
def test_a_broken_promise_is_found(extension, member, rule, suggestion):
    assert [(one.rule, one.suggestion) for one in findings(extension, member)] == [
        (rule, suggestion)
    ]


@pytest.mark.parametrize(
    ("extension", "member"),
    [
        ("java", "double temp() { return temperature; }"),
        ("java", "Future<Boolean> isOpen() { return ask(); }"),
        ("java", "Mono<Boolean> hasRoom() { return Mono.just(width == 0); }"),
        ("java", "AtomicBoolean isAtomicBoolean() { return flag; }"),
        ("ts", "isAdult(age: number): Verdict { return age >= 18 }"),
        ("ts", "isBanned(): MaybePromise<boolean> { return bans.lookup() }"),
        ("js", "isBusy() { return store.get(busyAtom) }"),
        ("go", "func (s *Safe) GetPrices(c *gin.Context) { c.JSON(200, s.prices) }"),
        ("go", "func (s *Safe) GetOrders(c echo.Context) error { return c.JSON(200, s.all) }"),
        ("cs", "void GetFile_Click(object sender, EventArgs e) { Open(); }"),
        ("ts", "@Get('/')\ngetPage(): void { show() }"),
        ("ts", "@Get({\n  path: '/',\n})\ngetPage(): void { show() }"),
        ("js", "setVolume = (volume) => ({ type: SET_VOLUME, volume })"),
        ("js", "GetStarted = (step) => { this.step = <p>Hello</p> }"),
        ("ts", "// code2seq: ignore\n@log({\n  at: ')',\n})\n/** Opens. */\ndoIt() { open() }"),
        ("ts", "@log() // code2seq: ignore\n@time\ndoIt() { open() }"),
        ("py", "# code2seq: ignore\n  @log()\n  def do_it(self): self.open()"),
        ("java", "Safe isLocked() { check(); return this; }"),
        ("java", "static void isTrue(boolean b) { if (!b) throw new Error(); }"),
        ("java", "int issue() { return 1; }"),
        ("java", "void getChars(char[] into) { System.arraycopy(text, 0, into, 0, 4); }"),
        ("java", "void getBounds(Box box) { box.width = width; }"),
        ("java", "void getLater() { throw new Error(); }"),
        ("java", '@GetMapping("/") void getPage() { show(); }'),
        ("java", "boolean setFlag() { return flag.compareAndSet(false, true); }"),
        ("java", "static int setBit(int bits, int at) { return bits | 1 << at; }"),
        ("java", "int getWidth() { return width; } int getSize() { return height; }"),
        ("java", "void removeVault(Vault v) { removedVaults.add(v); }"),
        ("java", "void addVault(Vault v) { vaults.remove(v); vaults.add(v); }"),
        ("java", "double setViews() { View v = View.get(); v.setPlace(1); return NAN; }"),
        ("java", "int getWidth2() { return height; }"),
        ("java", "void hideProgress() { showProgress(1.0); }"),
        (
            "java",
            "@Override void doIt() { open(); } void testIt() { new Job() { void foo() {} }; }",
        ),
        ("java", "// code2seq: ignore\nvoid foo() {}\nvoid baz() {} // code2seq: ignore"),
        ("java", "// code2seq: ignore name-does-not-fit\nvoid foo() {}"),
        ("java", "void foo() { int = ; }"),
        ("cs", "void GetSize(out int size) { size = width; }"),
        ("cs", "async Task<bool> IsOpen() => await Ask();"),
        ("ts", "isSafe(x): x is Safe { return check(x) }"),
        ("ts", "getKey(then) { then(this.key) }"),
        ("go", "func (s *Safe) SetNext() int { s.n++; return s.n }"),
        ("go", "func IsOpen() (bool, error) { return ask() }"),
        ("go", "func IsOpen() *bool { return ask() }"),
        ("ts", "isBold(): number { return this.flags & BOLD }"),
        ("cs", "Icon Image { get; } Icon m_org; Icon GetImage() { return m_org; }"),
        ("go", "func GetJSON(url string, v interface{}) error { return fetch(url, v) }"),
        ("java", "int setWidth(int w) { int old = width; width = w; return old; }"),
        ("py", "def get_keys(self): yield self.key"),
        ("py", "def get_key(self): raise NotImplementedError"),
        ("py", "def get_key(self): return None"),
        ("java", "void getLater() { log(); throw new Error(); }"),
        ("java", "/** Method 2 of the paper. */ int method2() { return width; }"),
        ("java", "String yyyy() { return format(date); }"),
        ("cs", "[return: MarshalAs(Bool)] static bool IsOpen(int a) { return Ask(a); }"),
        ("cs", "Task GetActiveTask(int id) { return tasks[id]; }"),
        ("java", "Safe method0(String method) { this.method = method; return this; }"),
        ("cs", "void IsOpen(IPromise promise) { promise.Resolve(door.IsOpen); }"),
        ("js", "getKey() { unreachable('abstract') }"),
        ("js", "set isOpen(value) { this.open = value }"),
        ("js", "GetMore = function (ns) { this.ns = ns }"),
        ("js", "getCorner(into, at) { into[0] = at.x }"),
        ("py", "@wraps(f)\n  def my_func(*args): return f(*args)"),
        ("js", "newFunction(text) { return new Function(text) }"),
        ("py", "def wrap(f):\n    def new_func(a): return f(a)\n    return new_func"),
        ("java", "interface Door { void getDepth(int d); void foo(); }"),
        ("go", "func NewMethod(n int) *Method { return build(n) }"),
    ],
)
def test_a_sound_name_is_left_alone(extension, member):
    assert findings(extension, member) == []


@pytest.mark.parametrize(
    "member",
    [
        'String a = "// code2seq: ignore";\nvoid foo() {}',
        "// code2seq: ignore\n@Deprecated void bar() {}\nvoid foo() {}",
        "void bar() {} // code2seq: ignore\nvoid foo() {}",
    ],
)
def test_a_comment_silences_only_its_own_method(member):
    assert [one.name for one in findings("java", member)] == ["foo"]


@pytest.mark.parametrize(
    "file",
    ["safeSpec.js", "src/__tests__/safe.js", "safe.test.js", "tests/safe.js", "A.Tests/b/safe.js"],
)
def test_tests_are_not_reviewed(file):
    code = "function doIt() { open() }"
    assert len(review.findings_in(None, Document(code, "safe.js"))) == 1
    assert review.findings_in(None, Document(code, file)) == []
    assert review.findings_in(None, Document(f"describe('a', () => {{ {code} }})", "safe.js")) == []


def test_a_component_with_a_placeholder_name_is_found():
    (finding,) = review.findings_in(None, Document("const Foo = memo(() => <p>x</p>);", "a.tsx"))
    assert finding.rule == "placeholder-name"


@pytest.mark.parametrize("indent", [None, 1])
def test_a_comment_silences_a_method_in_a_notebook(indent):
    source = ["# code2seq: ignore\n", "def foo(): return 1\n", "def baz(): return 2\n"]
    saved = json.dumps({"cells": [{"cell_type": "code", "source": source}]}, indent=indent)
    assert [one.name for one in review.findings_in(None, Document(saved, "a.ipynb"))] == ["baz"]


def test_a_finding_says_why():
    (finding,) = findings("java", "void removeVault(Vault v) { this.vaults.add(v); }")
    assert finding.message == "removeVault says remove, but adds to `vaults`; consider addVault"
    assert (finding.line, finding.column, finding.end_column) == (2, 6, 17)


def test_a_name_that_the_class_has_is_not_offered():
    (finding,) = findings("java", "int getWidth() { return height; } int getHeight(int a) {}")
    assert finding.message == "getWidth is named after the field `width`, but returns `height`"


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled")


def test_the_model_offers_no_taken_or_fixed_name(model):
    code = "public boolean foo() { return items.isEmpty(); }"
    assert findings("java", code, model)[0].suggestion == "isEmpty"
    taken = code + " boolean isEmpty() { return items.isEmpty(); }"
    assert findings("java", taken, model)[0].suggestion != "isEmpty"
    code = 'String foo() { return "Safe[" + a + ", " + b + "]"; }'
    assert model.predict(f"@Override {code}")[0].predictions[0].text == "toString"
    assert findings("java", code, model)[0].suggestion == ""


def test_the_key_of_an_option_is_left_alone():
    function = "(items) => items.length === 0"
    assert len(review.findings_in(None, Document(f"const foo = {function}", "a.js"))) == 1
    assert review.findings_in(None, Document(f"start({{ foo: {function} }})", "a.js")) == []


@pytest.mark.parametrize(
    ("extension", "member", "suggestion"),
    [
        ("java", "void bindInterger2(Integer n) { bind(n); }", "bindInteger2"),
        ("java", "int getChartDimentions() { return measure(); }", "getChartDimensions"),
        ("java", "void adjustControll(Control c) { c.fit(); }", "adjustControl"),
        ("java", "void mapSearh(Search s) { map(s); }", "mapSearch"),
        ("py", "def _proccess_all(self): self.process(1)", "_process_all"),
        ("go", "func SendURLResquest(r Request) { send(r) }", "SendURLRequest"),
        ("java", "void clearSteam(Stream stream) { stream.clear(); }", None),  # It is English.
        ("java", "void clearSteam() { stream.clear(); clearStreams(); }", None),
        ("java", "void clearSteam() { player.clearStream(); }", "clearStream"),
        ("java", "int getLenght() { return length; }", "getLength"),
        ("java", "int getWidht() { return width; }", "getWidth"),
        ("py", "def draw_sprtie(self, canvas): canvas.blit(self.sprite)", "draw_sprite"),
        ("py", "def read_tabel(self, row): return self.table.rows[row]", "read_table"),
        ("java", "void drawSprties(Sprite sprite) { draw(sprite); }", "drawSprites"),
        ("java", "void wakeNeighbours() { neighbor.wake(neighborX, neighborY); }", None),
        ("java", "void findCentres() { centers.add(centerX, oldCenters); }", None),
        ("java", "native void recieveParcel();", None),
        ("java", "void errorOccured() { log(); }", "errorOccurred"),
        (
            "java",
            "void dropMileston(Milestone m) { oldMilestone = newMilestone; }",
            "dropMilestone",
        ),
        ("java", "void setDilimeter(Delimiter d) { oldDelimiter = newDelimiter; }", "setDelimiter"),
        ("java", "void toQcolor(Color c) { oldColor = newColor; }", None),  # joined on
        pytest.param("java", f"void {'ab' * 10_000}() {{ run(); }}", None, id="a huge word"),
        ("java", "void setName(Person p) { name = p.getName(); }", None),  # Both are common.
        ("java", "void setFeerate() { pay(lowFeerate, highFeerate, oldFeerate); }", None),  # a term
        ("java", "void initialise() { initialize(); }", None),
        ("java", "void addMutexs(Mutex mutex) { all.add(mutex); }", None),  # an ending
        ("java", "void addFramgent(Framgent framgent) { all.add(framgent); }", "addFragment"),
    ],
)
def test_a_misspelt_word_is_corrected_in_place(model, extension, member, suggestion):
    found = review.findings_in(model, Document(CLASSES[extension].format(member), f"a.{extension}"))
    expected = [("misspelt-word", suggestion)] if suggestion else []
    assert [(one.rule, one.suggestion) for one in found] == expected


@pytest.mark.parametrize(
    ("extension", "interface", "implementation"),
    [
        ("java", "interface A { void §(); }", "class B implements A { public void §() { g(); } }"),
        ("cs", "abstract class A { abstract void §(); }", "class B : A { override void §() { } }"),
        ("ts", "interface A { §(): void }", "class B implements A { §() { g() } }"),
        ("ts", "abstract class A { abstract §(): void }", "class B extends A { §() { g() } }"),
        ("go", "package a\ntype A interface { §() }", "package a\nfunc (b B) §() { g() }"),
    ],
)
def test_a_slip_is_found_at_the_interface_alone(model, extension, interface, implementation):
    reviewer, texts = review.Reviewer(model), {"A": interface, "B": implementation}
    files = [
        reviewer.open(Document(text.replace("§", "recieveParcel"), f"{name}.{extension}"))
        for name, text in texts.items()
    ]
    found = [(one.file, one.suggestion) for one in reviewer.review(files).findings]
    assert found == [(f"A.{extension}", "receiveParcel")]


@pytest.mark.parametrize("parser", ["tree-sitter", "javalang"])
def test_the_chosen_methods_are_extracted_as_in_the_whole_file(parser):
    code = "class A { int a() { return 1; } int a(int n) { return n; }\n int b() { return a(); } }"
    file = ParsedFile(review.Reviewer(None).open(Document(code, "A.java")))
    settings = {"parser": parser, "surroundings": parser == "tree-sitter"}
    whole = [found.example.strings() for found in extract(code, **settings)]
    for number, method in enumerate(file.methods):
        (example,) = file.examples_of([method], Extraction(**settings))
        assert example.strings() == whole[number]


def test_many_methods_of_one_name_are_each_read_once(monkeypatch):
    language, calls = languages.load("javascript"), []
    monkeypatch.setattr(language, "signature", lambda *given: calls.append(1) or ())
    code = "const routes = [" + "{ foo(a) { return a } },\n" * 50 + "]"
    found = review.findings_in(None, Document(code, "a.js"))
    assert len({one.fingerprint for one in found}) == len(calls) == 50


PIECES = """class A def void int bool self this . , ; : ( ) { } [ ] = => -> + return yield new x
get_x getX setX isX removeX add foo \n""".split(" ")


@given(
    st.sampled_from(list(CLASSES)),
    st.sampled_from(["getX", "setX", "isX", "removeX"]),
    st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join),
)
def test_any_text_can_be_reviewed(extension, name, body):
    member = f"def {name}(self, x): {body}" if extension == "py" else f"int {name}() {{ {body} }}"
    lines = CLASSES[extension].format(member).split("\n")
    for one in findings(extension, member):
        assert lines[one.line - 1][one.column - 1 : one.end_column - 1] == one.name
