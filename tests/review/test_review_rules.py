"""What the rules find and leave alone, and how findings are worded."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import code2seq_tf
from code2seq_tf import review
from code2seq_tf.extraction.reading import Document

CLASSES = {
    "java": "class Safe {{ int width, height; List<Vault> vaults;\n{}\n}}",
    "cs": "class Safe {{ int width, height; List<Vault> vaults;\n{}\n}}",
    "ts": "class Safe {{ width: number; height: number;\n{}\n}}",
    "js": "class Safe {{\n{}\n}}",
    "go": "package a; type Safe struct {{ width, height int }}\n{}\n",
    "py": "class Safe:\n  def __init__(self): self.width = self.height = 0; self.width = 1\n  {}\n",
}
GET, SET = "get-returns-nothing", "set-only-reads"


def findings(extension, member, model=None):
    document = Document(CLASSES[extension].format(member), f"Safe.{extension}")
    return review.findings_in(model, document)


@pytest.mark.parametrize(
    ("extension", "member", "rule", "suggestion"),
    [
        ("java", "void doIt() { open(); }", "placeholder-name", ""),
        ("java", "int foo(int n) { return foo(n - 1); }", "placeholder-name", ""),
        ("cs", "void Method1() { Open(); }", "placeholder-name", ""),
        ("py", "def do_stuff(self): self.open()", "placeholder-name", ""),
        ("java", "Vault isVault() { return vault; }", "is-not-boolean", "getVault"),
        ("java", "void hasRoom() { room = true; }", "is-not-boolean", ""),
        ("cs", "async Task<int> IsFull() { return await Count(); }", "is-not-boolean", ""),
        ("py", "def is_full(self) -> str: return self.say()", "is-not-boolean", ""),
        ("py", "def has_keys(self): return [key for key in self.all]", "is-not-boolean", ""),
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
        ("java", "int setDepth() { return this.depth; }", "set-only-reads", "getDepth"),
        ("java", "Vault setVault(int at) { return vaults.get(at); }", "set-only-reads", ""),
        ("java", "int setDepth() { return depth2; }", "set-only-reads", ""),
        ("cs", "int SetDepth() => depth;", "set-only-reads", "GetDepth"),
        ("py", "def setDepth(self): return self.depth", "set-only-reads", "getDepth"),
        ("java", "int getWidth() { return height; }", "wrong-field", "getHeight"),
        ("cs", "void SetWidth(int w) { this.height = w; }", "wrong-field", "SetHeight"),
        ("py", "def get_width(self): return self.height", "wrong-field", "get_height"),
        ("java", "void removeVault(Vault v) { vaults.add(v); }", "opposite-verb", "addVault"),
        ("cs", "void AddVault(Vault v) { vaults.Remove(v); }", "opposite-verb", "RemoveVault"),
        ("py", "def remove_vault(self, v): self.vaults.append(v)", "opposite-verb", "add_vault"),
        ("ts", "getDepth(d: number) { this.depth = d }", "get-returns-nothing", "setDepth"),
        ("ts", "setDepth = () => this.depth", "set-only-reads", "getDepth"),
        ("ts", "isFull() { return { full: true } }", "is-not-boolean", ""),
        ("ts", "#removeVault(v) { this.vaults.push(v) }", "opposite-verb", "#addVault"),
        ("go", "func (s *Safe) GetDepth(d int) { s.depth = d }", "get-returns-nothing", "SetDepth"),
        ("go", "func (s *Safe) GetWidth() int { return s.height }", "wrong-field", "GetHeight"),
        ("go", "func isFull() string { return say() }", "is-not-boolean", ""),
        ("go", "func IsKey() ([]byte, error) { return read() }", "is-not-boolean", ""),
        ("java", "Safe isParent() { return parent; }", "is-not-boolean", "getParent"),
        ("py", "def is_name(self): name = self.make(); return name", "is-not-boolean", ""),
        ("py", "def is_keys(self): yield self.key", "is-not-boolean", ""),
        ("js", "getMode(m) { log(m); return this.set('mode', m) }", "get-returns-nothing", ""),
        (
            "ts",
            "getHandler(handler: () => void) { this.bus.on(handler) }",
            "get-returns-nothing",
            "",
        ),
        ("js", "isLogger() { return this.options.logger }", "is-not-boolean", ""),
        ("go", "func GetMode(m int) error { return write(m) }", "get-returns-nothing", ""),
        ("js", "getMode(node, mode) { node.mode = mode }", "get-returns-nothing", ""),
        (
            "js",
            "getMode(m) { this.check(m); this.mode = m; return this }",
            "get-returns-nothing",
            "",
        ),
        (
            "py",
            "def get_key(self, k): return self.box.set_key(k)",
            "get-returns-nothing",
            "set_key",
        ),
        (
            "java",
            "Key setKey() { if (key == null) key = make(); return key; }",
            "set-only-reads",
            "",
        ),
        (
            "java",
            "Key setKey(int n) { Key k = find(n); keys.put(n, k); return k; }",
            "set-only-reads",
            "",
        ),
        ("cs", "void SetSize(out int size) { size = width; }", "set-only-reads", ""),
        (
            "py",
            "def set_keys(self, ids): keys = set(); keys.update(ids); return keys",
            "set-only-reads",
            "",
        ),
        (
            "go",
            "func SetKey(n int) (key string, err error) { key = keys[n]; return }",
            "set-only-reads",
            "",
        ),
        ("java", "void openDoor() { hall.closeDoor(); }", "opposite-verb", "closeDoor"),
        ("java", "int getSize(int n) { int old = w; w = n; return old; }", GET, ""),
        ("java", "int getColor(int c) { pen.setColor(c); return count(); }", GET, ""),
        ("js", "getMap(map) { Base.prototype.setMap.call(this, map); map.on(this.go) }", GET, ""),
        ("js", "getTimeout(ms, done) { this.timeout = ms; this.on(done); return this }", GET, ""),
        ("py", "def get_shape(self, new_shape): self.s = tuple(new_shape); return self.s", GET, ""),
        ("cs", "Pen GetPen(Pen p) { var had = tool; tool = p; return had; }", GET, ""),
        ("cs", "bool GetPassword(int id, string newKey) { return Run(id, newKey); }", GET, ""),
        ("cs", "void GetSize(int n, out int old) { old = w; w = n; }", GET, ""),
        ("cs", "Safe GetFrozen() { Trim(); frozen = true; return this; }", GET, ""),
        ("js", "setKey(n) { const k = make(n); keys.set(n, k); return k }", SET, ""),
        ("js", "setNext() { return this.all[this.at++] }", SET, ""),
        ("js", "isSize(a) { if (!a) return 0; return a.size() + 12 }", "is-not-boolean", ""),
        ("js", "isExports() { return Dependency.NO_EXPORTS_USED }", "is-not-boolean", ""),
        ("py", "def is_name(self) -> Any: return [self.name]", "is-not-boolean", ""),
        ("py", "def is_base(self, name) -> Safe | None: return find(name)", "is-not-boolean", ""),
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
        ("java", "void foo() { int = ; }"),
        ("cs", "void GetSize(out int size) { size = width; }"),
        ("cs", "async Task<bool> IsOpen() => await Ask();"),
        ("ts", "isSafe(x): x is Safe { return check(x) }"),
        ("ts", "getKey(then) { then(this.key) }"),
        ("go", "func (s *Safe) SetNext() int { s.n++; return s.n }"),
        ("go", "func IsOpen() (bool, error) { return ask() }"),
        ("py", "def is_leaf(self): return self._leaf\n  def cut(self): self._leaf = True"),
        ("py", "def is_big(self): big = self.width > 9; return big"),
        ("py", 'def is_tree(self):\n    """True for a tree."""\n    return walk(self)'),
        ("js", "isClosed() { return this.state.value }"),
        ("js", "isKey(k) { return Object.prototype.hasOwnProperty.call(this.all, k) }"),
        ("ts", "isMark(x): x is Mark { return x.type }"),
        ("go", "func (s *Safe) SetSize(n int) (old int) { old, s.n = s.n, n; return }"),
        ("go", "func SetTime(t int) (err error) { err = touch(t); return err }"),
        ("js", "setMin = v => (min = isFixed ? min : v)"),
        ("js", "async setToken(t) { return await config.update(merge(t)) }"),
        ("js", "isPackage(p) { return stat(p).then(s => s.isFile()) }"),
        ("ts", "isBold(): number { return this.flags & BOLD }"),
        ("cs", "Icon Image { get; } Icon m_org; Icon GetImage() { return m_org; }"),
        ("java", "boolean getAndSet(boolean b) { boolean old = on; on = b; return old; }"),
        ("go", "func GetError() error { return last }"),
        ("go", "func GetJSON(url string, v interface{}) error { return fetch(url, v) }"),
        ("go", "func (s *Safe) SetMode(m int) error { return s.door.Change(m) }"),
        ("java", "int setWidth(int w) { int old = width; width = w; return old; }"),
        ("java", "boolean setMode(int m) { return door.change(m); }"),
        ("java", "Safe setWidth(int width) { return new Safe(width, height); }"),
        ("py", "def set_key(self, value): return self.write(KEY, value)"),
        ("py", "@contextmanager\n  def set_quiet(self): hush(); yield"),
        ("py", "def get_keys(self): yield self.key"),
        ("py", "def get_key(self): raise NotImplementedError"),
        ("py", "def get_key(self): return None"),
        ("py", "def is_open(self): return self.door and self.door.open"),
        ("py", "def set_key(self, k):\n    global key\n    key = k\n    return self.old"),
        ("java", "void getLater() { log(); throw new Error(); }"),
        ("java", "/** Method 2 of the paper. */ int method2() { return width; }"),
        ("java", "String yyyy() { return format(date); }"),
        ("cs", "[return: MarshalAs(Bool)] static bool IsOpen(int a) { return Ask(a); }"),
        ("cs", "Key GetKey(int a, int b) { return new Key() { A = a, B = b }; }"),
        ("cs", "Task GetActiveTask(int id) { return tasks[id]; }"),
        ("cs", "byte[] GetBytes(int value) { var b = Make(); As(ref b[0]) = value; return b; }"),
        ("java", "Table getTable(Text t, Head h) { return new Table().setText(t).setHead(h); }"),
        ("java", "Safe method0(String method) { this.method = method; return this; }"),
        ("ts", "setMode(p: Params): boolean { this.modes.insert = true; return true }"),
        ("cs", "Image SetImage(Button b, Bitmap m) { var i = Scale(m); b.Image = i; return i; }"),
        ("js", "setPath(dirs, env) { env[key] = join(dirs); return env }"),
        ("js", "hasRadius(r) { return r.top || r.left || r.right }"),
        ("py", "def _set_property(name): return property(lambda self: self[name])"),
        ("ts", "setMark = (mark) => ({ tr }) => { tr.addMark(make(mark)); return true }"),
        ("cs", "void IsOpen(IPromise promise) { promise.Resolve(door.IsOpen); }"),
        ("java", "Component getListCellRendererComponent(Mode m) { show(m); return this; }"),
        ("java", "long getTime(Date d) { clock.setTime(d); return clock.get(YEAR); }"),
        ("js", "getKey() { unreachable('abstract') }"),
        ("js", "set isOpen(value) { this.open = value }"),
        ("js", "GetMore = function (ns) { this.ns = ns }"),
        ("js", "isFile(path, done) { done(null, stat(path).size > 0) }"),
        ("js", "setWindow(a, b) { return this.inherited(arguments) }"),
        ("js", "setBounds(b) { return this.send('Browser.setBounds', { b }) }"),
        ("js", "setUsed(run) { let n; for (const e of all) n = e.setUsed(run); return n }"),
        ("js", "setTimeout(job, ms) { return start(job, ms) }"),
        ("js", "getCorner(into, at) { into[0] = at.x }"),
        ("js", "getItem(item) { cache[item] = item; return make(item) }"),
        ("py", "def is_matrix(self, m): return issparse(m)"),
        ("py", "@wraps(f)\n  def my_func(*args): return f(*args)"),
        ("go", "func GetNames(all *[]string) error { return read(all) }"),
        ("go", "func GetCause(err error) error { return unwrap(err) }"),
        ("go", "func getRun(o *Options) error { return show(o) }"),
        ("go", "func NewMethod(n int) *Method { return build(n) }"),
        ("go", "func SetUser(c Context, u int) Context { return context.WithValue(c, k, u) }"),
    ],
)
def test_a_sound_name_is_left_alone(extension, member):
    assert findings(extension, member) == []


@pytest.mark.parametrize("file", ["safeSpec.js", "src/__tests__/safe.js", "safe.test.js"])
def test_tests_are_not_reviewed(file):
    code = "function doIt() { open() }"
    assert len(review.findings_in(None, Document(code, "safe.js"))) == 1
    assert review.findings_in(None, Document(code, file)) == []
    assert review.findings_in(None, Document(f"describe('a', () => {{ {code} }})", "safe.js")) == []


def test_a_finding_says_why():
    (finding,) = findings("java", "void removeVault(Vault v) { this.vaults.add(v); }")
    assert finding.message == "removeVault says remove, but adds to `vaults`; consider addVault"
    assert (finding.line, finding.column, finding.end_column) == (2, 6, 17)


def test_a_name_that_the_class_has_is_not_offered():
    (finding,) = findings("java", "int getWidth() { return height; } int getHeight(int a) {}")
    assert finding.message == "getWidth is named after the field `width`, but returns `height`"


@pytest.fixture(scope="module")
def model():
    return code2seq_tf.load("bundled-1")


MISFIT = "public boolean removeListener() { return items.isEmpty(); }"


def test_the_model_forgives_a_rare_word_but_not_a_wrong_name(model):
    (finding,) = findings("java", f"Font getOrnateFont() {{ return font; }} {MISFIT}", model)
    assert (finding.rule, finding.suggestion) == ("name-does-not-fit", "isEmpty")
    assert finding.reason == 'says "remove listener", but only returns `items.isEmpty()`'
    assert finding.fit < 0.01 < 0.5 < finding.probability


def test_the_model_offers_no_taken_or_fixed_name(model):
    assert findings("java", MISFIT + " boolean isEmpty() { return items.isEmpty(); }", model) == []
    code = 'String removeListener() { return "Safe[" + a + ", " + b + "]"; }'
    assert model.predict(code)[0].predictions[0].text == "toString"
    assert findings("java", code, model) == []


@pytest.fixture(scope="module")
def judged():
    return code2seq_tf.load("bundled")


def test_the_judge_trusts_a_class_that_has_both_names_of_a_pair(judged):
    wrong = "Request request; Request getResponse(int a) { check(a); return request; }"
    assert [one.name for one in findings("java", wrong, judged)] == ["getResponse"]
    assert findings("java", wrong + " abstract Request getRequest();", judged) == []


def test_the_judge_leaves_the_keys_of_options_alone(judged):
    function, eager = "(items) => items.length === 0", review.Settings(max_fit=1)
    own = Document(f"const removeListener = {function}", "a.js")
    assert len(review.findings_in(judged, own, eager)) == 1
    option = Document(f"start({{ removeListener: {function} }})", "a.js")
    assert review.findings_in(judged, option, eager) == []


def test_the_judge_needs_more_proof_against_one_word(judged):
    code = Document("class A { String monitor() { return a.append(b).append(c).toString(); } }")
    (finding,) = review.findings_in(judged, code, review.Settings(max_fit=1))
    assert not finding.suggestion
    assert review.findings_in(judged, code, review.Settings(max_fit=finding.fit * 2)) == []


def test_a_library_supertype_may_have_fixed_a_name_unless_overrides_are_marked(model):
    code = f"class A implements Unknown {{ {MISFIT} %s }}"
    assert review.findings_in(model, Document(code % "")) == []
    assert len(review.findings_in(model, Document(code % "@Override public void go() {}"))) == 1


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
