"""Valid code is read, and what a syntax error hides is reported."""

import random
import re

import pytest
from corpora import extract, lines

from code2seq_tf.config import Extraction
from code2seq_tf.extraction import examples, languages, recovery, treesitter
from code2seq_tf.extraction.contexts import Skip
from code2seq_tf.extraction.languages import python


def outcomes(source, language):
    """The name of each sound method, and the line and the reason of anything else."""
    found = examples.extract(source, "file", language, Extraction(), keep_flawed=False)
    return [(one.line, one.reason) if isinstance(one, Skip) else one.example.name for one in found]


@pytest.mark.parametrize(
    ("body", "word"),
    [
        ("return switch (o) { case Cat _, Dog _ -> 1; default -> 0; };", "dog"),
        ("return switch (o) { case Cat(_), Dog(var _) when tame -> 1; default -> 0; };", "tame"),
        ("switch (o) { case List<?> _, Set<?> _: stop(); }", "stop"),
        ("return switch (o) { case final Cat pet -> 1; case null, default -> 0; };", "pet"),
        ("return o instanceof Cat(@Nullable String nick, final int age);", "nick"),
        ('return "tea\\uuu00e9";', "tea"),
        ("return 0_7 + 09f + rest;", "rest"),
        ("int \\u0061 = count;", "count"),
        ("class In extends Out { In(int a) { check(a); super(a); } }", "check"),
    ],
)
def test_new_java(body, word):
    source = f"import module java.sql;\nclass A {{ Object f(Object o) {{ {body} }} void g() {{}} }}"
    assert outcomes(source, "java") == ["f", "g"]
    assert word in extract(source)[0].terminals


@pytest.mark.parametrize(
    "source",
    [
        "def f[K: str = str, *Vs = *tuple[int], **P = [int]](k: K):\n    return k\n",
        "class Box[T = int]: pass\ntype Two[T = int] = list[T]\ndef f(): pass\n",
        "def f(a):\n    b = (a.  # why\nsize, '''\n(''')\n    return b\n",
        "def f(a):\n    return *[a], *(a, a)\n",
    ],
)
def test_new_and_rare_python(source):
    source += "def g(): pass\n"
    assert outcomes(source, "python") == ["f", "g"]
    assert extract(source, "python")[1].example.line == source.count("\n")


@pytest.mark.parametrize("parser", ["tree-sitter", "original"])
def test_an_underscore_is_a_name_in_old_java(parser):
    source = """class A<T extends _> implements B._ { A<_> _(_ a) { return this; }
        int f(int _) { _("_")._(A::_); return _ + 1; } }"""
    parsed = examples.parse(source, "java", parser)
    first, second = parsed.methods
    assert (first.name, second.name, parsed.error, second.tree.texts.count("_") > 3) == (
        *("_", "f"),
        *(None, True),
    )


def test_a_dedent_inside_brackets_changes_no_context():
    source = "class A:\n    def f(self):\n        return [a +\n{}b]\n    def g(self): pass\n"
    assert lines(source.format(""), "python") == lines(source.format(" " * 12), "python")


def test_a_csharp_pointer_may_step_as_it_is_written_to():
    assert outcomes("class A { unsafe void F(int* p) { *p++ = 1; } }", "csharp") == ["F"]


def test_async_may_be_a_name_in_csharp():
    source = """class A { int F(bool async) { if (async) G(async: !async); return async ? 1 : 2; }
        async Task G() { Run(async x => await x, async () => 1); } }"""
    assert outcomes(source, "csharp") == ["F", "G"]
    other = re.sub(r"async(?=[):]| \?)", "later", source)
    assert lines(source, "csharp") == [
        line.replace("later", "async") for line in lines(other, "csharp")
    ]


@pytest.mark.parametrize(
    ("language", "constructor"),
    [
        ("java", "public Tray(int n) throws Full {\n super(n);\n this.n = n; }"),
        ("java", "Tray() { n = 1; }"),
        ("csharp", "public Tray(int n) : base(n) { N = n; }"),
        ("csharp", "public Tray(int n) { N = n; }"),
    ],
)
def test_a_lone_constructor_is_called_one(language, constructor):
    assert outcomes(constructor, language) == [(1, "constructor")]
    both = f"int Size() {{ return 1; }}\n{constructor}"
    assert outcomes(both, language) == ["Size", (2, "constructor")]


CLASSES = {
    "javascript": ("class A {", ' item#(a) {\n  if (a[0] > 1) { g("x"); }\n  return 1;\n }', "}"),
    "typescript": (
        "",
        'const item# = (a: A): B => {\n  if (a[0]) { g("x"); }\n  return 1;\n};',
        "",
    ),
    "go": ("package a", 'func (s *S) item#(a []int) {\n  if a[0] > 1 { g("x") }\n  return\n}', ""),
    "java": (
        "class A {",
        ' int item#(int[] a) {\n  if (a[0] > 1) { g("x"); }\n  return 1;\n }',
        "}",
    ),
    "csharp": (
        "class A {",
        ' int Item#(int[] a) {\n  if (a[0] > 1) { G("x"); }\n  return 1;\n }',
        "}",
    ),
    "python": ("class A:", ' def item#(self, a):\n  if a[0]: g({"x": [1]})\n  return (1)\n', ""),
}


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_no_method_vanishes_after_a_syntax_error(language):
    start, method, end = CLASSES[language]
    heading, body = method.split("\n", 1)
    generator = random.Random(0)
    for _ in range(150):
        cut = generator.randrange(len(body))
        typed = generator.choice(["", "(", "[", "{", "}", ")", '"', "= ="])
        methods = [method.replace("#", letter) for letter in "ABCD"]
        methods[1] = f"{heading.replace('#', 'B')}\n{body[:cut]}{typed}{body[cut + 1 :]}"
        source = "\n".join([start, *methods, end])
        found = examples.extract(source, "file", language, Extraction())
        said = " ".join(one.detail if isinstance(one, Skip) else one.example.name for one in found)
        assert set(re.findall(r"tem([A-D])", said)) == set("ABCD"), source


def test_the_trees_of_nested_methods_grow_in_line_with_their_number():
    def nodes(depth):
        source = "class A {" + "void f() { new B() {" * depth + "}; }" * depth + "}"
        methods = list(examples.parse(source, "java", "tree-sitter").methods)
        assert len(methods) == depth
        assert methods[0].tree.labels.count("Method") == min(depth, treesitter.MAX_NESTING + 1)
        return sum(len(method.tree.labels) + len(method.symbols()) for method in methods)

    assert nodes(5) < nodes(200) < 2.2 * nodes(100)


def test_a_long_run_of_comments_is_thinned_and_changes_nothing(monkeypatch):
    run = "".join(f"{' ' * indent}# note\n" * 60 for indent in (8, 4, 8, 0))
    source = f'def f(a):\n    """\n{run}"""\n    if a:\n        a()\n{run}def g():\n{run}    pass\n'
    assert python.thin_comments(source.encode()).count(b"#") < 240 + 20

    def read():
        found = extract(source, "python", surroundings=True)
        return [(one.example, one.method.last_line, one.method.comment) for one in found]

    thinned = read()
    monkeypatch.setattr(python, "thin_comments", lambda source: source)
    assert thinned == read()


@pytest.mark.parametrize("language", languages.LANGUAGES)
def test_mending_moves_no_offset(language):
    generator = random.Random(0)
    pieces = "case A _ , ( ) [ ] = * async \\uu0041 \n def f \" ' # /* ; this é -> @a final".split(
        " "
    )
    for _ in range(300):
        source = " ".join(generator.choices(pieces, k=25)).encode()
        assert len(languages.load(language).mend(source)) == len(source)


def test_only_brackets_that_are_open_at_once_make_a_file_too_deep():
    most = recovery.MAX_OPEN_BRACKETS
    assert not recovery.is_too_deep(b"f([1])" * 5 * most + b"(" * most)
    assert recovery.is_too_deep(b"([" * (most // 2) + b"{")
