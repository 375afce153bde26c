"""Code that a grammar does not know is read, and code that is broken is still reported."""

import random
import re

import pytest
from corpora import extract, lines

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import detours, examples, languages, parsing, treesitter

# Each has one method, `f`.
VALID = {
    "typescript": [
        "function f() { return <p>Salt & pepper, R&D, a && b</p>; }",
        "const f = () => <a href='https://a.b/?a=1&b=2&c'>Tom's Q&A</a>;",
        "function f() { return <p>See https://a.b/?a&b</p>; }",
        'function f() { return load<typeof import("./a")>(); }',
        'function f(a: import("./a").B<string>, k: keyof import("./a").C) { return a; }',
        'function f(): import("./a").B[] { return []; }',
        "abstract class A extends B {\n  abstract override a: string\n  f() { return 1 }\n}",
        "interface I {\n  <A>(a: A): A\n  <A>(a: A, b: A): A\n}\nfunction f() { return 1 }",
        "function f() { return sql<Row[]>`select 1`; }",
        "function f() { return css.div<{ a: number }>`color: red`; }",
        'import defer * as a from "a";\nfunction f() { return a.b; }',
        'import source a from "a";\nfunction f() { return a; }',
        "class A { static override accessor a = 1; f() { return 1; } }",
        "function f() { for (await using a of b) { g(a); } }",
        'export * from "a" with { type: "json" };\nfunction f() { return 1; }',
        "function f(a: unknown): asserts a is unique { g(a); }",
    ],
    "javascript": [
        "const f = () => <p>Salt & pepper</p>;",
        "const f = () => <p>Go to File -> Save As</p>;",
        "type A = {| ...B, +c: ?D |};\nfunction f(a: ?A, ...b: Array<*>): ?A { return a; }",
        "const f: component(ref?: A, ...rest: B) = (a: B) => <C {...a} />;",
        "opaque type A: string = string;\nfunction f(a: A) { return (a: any); }",
        "declare function g(a: A): B;\nfunction f<T: A = B>(a: T): %checks { return !!a; }",
        "class A<+T> {\n  +a: T;\n  b: C => void = g;\n  f(c: (string) => void) { c(); }\n}",
        "import typeof A from 'a';\nexport default function f(a: A) { return a; }",
    ],
    "go": [
        'package p\nfunc f() *T { return &T{A: new(25), B: new("b"), C: new(g(1) + 2)} }',
        "package p\nfunc f() int { make := func(a, b int) int { return a }; return make(1, 2) }",
        "package p\nfunc (a *A) f[T any](t T) T { return t }",
    ],
    "python": [
        "lazy import json\nlazy from a import b\ndef f(): return json",
        "def f(a):\n    return [*b for b in a], t'{a}'",
        "def f(a):\n    try: a()\n    except A, B, C: pass",
    ],
    "csharp": [
        "class A { int f(params ReadOnlySpan<int> a) { b?.C = 1; return a[0]; } }",
        "class A { void f<T>(T t) where T : allows ref struct { G((out x) => x); } }",
        "class A { string f() { return nameof(List<>); } public void operator +=(int a) {} }",
        "static class A { extension(string s) { public int f() { return s.Length; } } }",
        "#:package A@1.0\nint f() { return 1; }",
    ],
    "java": ["value class A { int f(Object o) { return o instanceof int i ? i : 0; } }"],
}
BROKEN = [
    ("java", "int f() { int a = ; return a; }"),
    ("java", "int f() { return size }"),
    ("java", "void f() { int = ; }"),
    ("java", "int f() { return 1 2; }"),
    ("java", "int f() { return a b; }"),
    ("java", "int f() {\n  total += \n}"),
    ("java", "int f() { @@@ return 1; }"),
    ("java", "int f() {\n<<<<<<< HEAD\n  return 1;\n}"),
    ("java", "int f() { g(1; }"),
    ("python", "def f(a)\n    return a"),
    ("python", "def f(a):\n    return a +\n"),
    ("python", "def f(a):\n    a = = 1\n"),
    ("go", "package p\nfunc f() int {\n\treturn 1 +\n}"),
    ("typescript", "function f(a: ) { return a; }"),
    ("javascript", "function f() { const a = ; }"),
    ("javascript", "function f() { return “a”; g(; }"),
    ("javascript", "function f() {\n'a\n'a\n'a\n'a\n}"),
    ("typescript", "class A { f(): B {\n'a\n'a\n'a\n'a\n} }"),
    ("csharp", "int F() { return a. ; }"),
]


def parse(source, language, **options):
    parsed = examples.parse(source, language, "tree-sitter", **options)
    return [one for one in parsed.methods if one.has_body], parsed.error


@pytest.mark.parametrize(
    ("language", "source"), [(language, one) for language, own in VALID.items() for one in own]
)
def test_valid_code_is_read_whatever_the_grammar_makes_of_it(language, source):
    methods, error = parse(source, language)
    assert ([one.name for one in methods], error) == (["f"], None)


@pytest.mark.parametrize(("language", "source"), BROKEN)
def test_half_written_code_is_still_an_error(language, source):
    assert parse(source, language)[1]


HEADINGS = {
    "go": "package p\n\n«func (s *S) first(xs []int) int {»\n\treturn xs[0]\n}\n"
    "«func second(xs []int) {»\n\tg(xs)\n}\n",
    "typescript": "«export function first(xs: A[]): A {»\n  return xs[0];\n}\n"
    "«export const second = (s: A) => {»\n  g(s);\n};\n",
    "javascript": "«function first(xs) {»\n  g(xs);\n}\n«async function second() {»\n  g();\n}\n",
    "python": "«def first(xs):»\n    return xs[0]\n"
    "class A:\n    «def second(self):»\n        g()\n",
    "java": "class A {\n  «int first(int a) {» return a; }\n  «public void second() {» g(); }\n}",
    "csharp": "class A {\n  «int First(int a) =>» a;\n  «public void Second() {» G(); }\n}",
}


@pytest.mark.parametrize("language", HEADINGS)
def test_no_slip_in_a_heading_hides_a_function_in_silence(language):
    marked, silent = HEADINGS[language], []
    for heading in re.finditer("«(.*?)»", marked):
        for token in re.compile(r"\w+|=>|\S").finditer(marked, *heading.span(1)):
            for typed in ("", token[0][1:], token[0] * 2):
                source = re.sub("[«»]", "", marked[: token.start()] + typed + marked[token.end() :])
                methods, error = parse(source, language)
                # Without its name, a function may be a valid one that is no example.
                if not error and len(methods) < 2 and token[0] not in ("first", "second"):
                    silent.append(source)
    assert silent == []


@pytest.mark.parametrize("language", languages.LANGUAGES)
@pytest.mark.parametrize("junk", ["a<", "(a,", "{a["])
def test_brackets_that_never_close_are_refused(language, junk):
    with pytest.raises(InputError, match="over 1,000 of its brackets are never closed"):
        parse("f(" + junk * 4000, language)
    assert not treesitter.snippet(junk * 4000, languages.load(language)).tree.labels


def test_a_text_that_the_parser_reads_over_and_over_is_refused():
    parser = parsing.Parser(languages.load("javascript"), 0)
    with pytest.raises(InputError, match="too much work"):
        parser.parse("/* é\n".encode() * 20_000, None)
    assert parser.bytes_read < 21_000_000


def test_valid_code_with_many_open_brackets_is_read():
    nested = "(" * 3000 + "a" + ")" * 3000
    methods, error = parse(f"int f() {{ /* {'a<' * 3000} */ return {nested}; }}", "java")
    assert (len(methods), error) == (1, None)


def test_leaves_keep_their_spelling_and_their_place():
    source = "package p\n\nfunc f() *int {\n\treturn new(größe() + 25)\n}\n"
    ((method,), _), data = parse(source, "go"), source.encode()
    leaves = [pair for pair in zip(method.tree.texts, method.tree.spans, strict=True) if pair[0]]
    assert [text for text, _ in leaves] == ["f", "int", "new", "größe", "25"]
    assert all(data[start:end].decode() == text for text, (start, end) in leaves)
    assert parse(source, "go", is_strict=True)[1]


def test_a_function_without_types_keeps_its_tree_in_a_flow_file():
    plain = "function add(a, b) {\n  return a + b;\n}\n"
    found = lines(f"{plain}function g(a: ?A): B {{ return a; }}", "javascript")
    assert (len(found), found[0]) == (2, *lines(plain, "javascript"))


def test_any_mix_of_unknown_forms_gives_each_method_with_its_extent():
    generator = random.Random(0)
    for _ in range(10):
        chosen = generator.sample(VALID["typescript"], 4)
        methods, error = parse("\n".join(chosen), "typescript")
        expected, before = [], 0
        for source in chosen:
            expected.append(before + parse(source, "typescript")[0][0].last_line)
            before += source.count("\n") + 1
        assert ([one.last_line for one in methods], error) == (expected, None), chosen


def test_past_the_limit_of_work_the_rest_is_an_error(monkeypatch):
    monkeypatch.setattr(detours, "MAX_BYTES_READ", 20_000)
    source = "package p\n" + "func f() *int {\n\treturn new(1)\n}\n" * 40
    methods, error = parse(source, "go")
    assert (len(methods), methods[0].error_line) == (40, 0)
    assert error and methods[-1].error_line


@pytest.mark.parametrize(
    ("language", "method"),
    [
        ("javascript", "total(items) {\n  return sum(items);\n}"),
        ("javascript", "total(items)\n{\n  log(items);\n}"),
        ("javascript", "static async *total(a = 1) { yield this.#a; }"),
        ("javascript", "/** Adds. */\nget total() { return this.a; }"),
        ("typescript", "  private async total<T>(a: T[]): Promise<number> {\n    return 1;\n  }"),
        ("typescript", "@Get(':id')\ntotal(@Param() a: string) { return <p>{a} & b</p>; }"),
        ("typescript", "private total = (a: A) => a.b;"),
    ],
)
def test_a_method_needs_no_class_around_it(language, method):
    assert lines(method, language) == lines(f"(class {{\n{method}\n}})", language) != []
    (found,) = extract(method, language)
    start, end = found.method.tree.spans[found.method.name_leaf]
    assert (method[start:end], found.flaw) == ("total", None)
    assert found.method.line == method.count("\n", 0, start) + 1


def test_a_lone_constructor_is_called_one_in_javascript():
    source = "constructor(a) { this.a = a; }\nsize() { return 1; }"
    parsed = examples.parse(source, "javascript", "tree-sitter")
    assert [one.name for one in parsed.methods] == ["size"]
    assert [(gap.line, gap.reason) for gap in parsed.gaps] == [(1, "constructor")]


@pytest.mark.parametrize(
    "value",
    [
        "memo(%s)",
        "React.memo(forwardRef(%s), isEqual)",
        "useCallback(%s, [a])",
        "debounce(%s, 100)",
        "withTheme(dark)(%s)",
        "(%s) satisfies Handler",
    ],
)
def test_a_wrapped_function_has_the_tree_of_a_plain_one(value):
    function = "(a: A) => a.size + 1"
    wrapped, plain = (f"const next = {one};" for one in (value % function, function))
    assert lines(wrapped, "typescript") == lines(plain, "typescript") != []


@pytest.mark.parametrize("call", ["items.map", "useMemo", "setTimeout", "store.subscribe"])
def test_a_call_that_gives_no_such_function_names_none(call):
    assert parse(f"const result = {call}((a) => a + 1);", "javascript") == ([], None)
