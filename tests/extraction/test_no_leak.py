"""Renaming a method, with its overloads and all their uses, changes none of its inputs.

In each piece of code `§` is the name, and `¤` is something else that is spelled as the name was
before the renaming. A piece in `own` goes into the method's body, and one in `others` into any
other method's.
"""

import random
import re
from typing import NamedTuple

import pytest
from corpora import extract, lines

from code2seq_tf.extraction import languages


class Pieces(NamedTuple):
    file: str  # with `METHODS` in it
    method: str  # with `NAME`, `DOC` and `BODY` in it
    names: list[str]
    docs: list[str]
    own: list[str]
    others: list[str]
    namesakes: tuple[str, ...] = ()


def _c_like(*statements):
    return [*statements, "total = width + 1;", "log(height);", "/* see §() */ step(width);"]


CASES = {
    "java": Pieces(
        "class Box<T> extends Base { int width, height, total; METHODS }",
        "/** DOC */ int NAME(int n) { BODY return n; }\n",
        ["size", "maxWidth", "getTotalHeight"],
        ["Calls {@link #§(int)} again.", "Like {@code §}, for the width.", "Gives the width."],
        _c_like(
            "§(n - 1);", "this\n.§(1, 2);", "Box.§(n);", "each(this::§);", "int ¤ = n;",
            "new Base() { int §(int m) { return §(m); } };",
        ),
        _c_like("int got = §(width);", "other.§(n);", "each(Box::§);", "step(§(§(1)));", "¤++;"),
        ("int §(int a, int b) { return §(a) + width; }\n",),
    ),
    "csharp": Pieces(
        "namespace Shop; class Box<T> : Base { int width, height, total; METHODS }",
        "/// <summary>DOC</summary>\nint NAME(int n) { BODY return n; }\n",
        ["Size", "MaxWidth", "GetTotalHeight"],
        ['Calls <see cref="§"/> again.', "Like <c>§</c>, for the width.", "Gives the width."],
        _c_like(
            "§(n - 1);", "this\n  .§<T>(1);", "Box<T>.§(n);", "Shop.Box<T>.§(n);", "this?.§(n);",
            "base.§(n);", "((IBox) this).§(n);", "Each(§);", "Changed += this.§;", "Changed -= §;",
            "Func<int, int> f = §;", "var h = new Handler(§);", 'Log($"{§(n)} {nameof(§)}");',
            "¤ made = new ¤();", "Step(¤: 1);", "Step(new Row { ¤ = 1 });",
            "int §(long m) { return §(m); }",
        ),
        _c_like(
            "var got = §(width);", "other?.§(n);", "Each(§);", "Step(await this.§<T>(§(1)));",
            "¤ made = new ¤();",
        ),
        ("int §(int a, int b) => §(a) + width;\n",),
    ),
    "python": Pieces(
        "class Box(Base):\n  width: int = 0\n  def __init__(self): self.total = 0\nMETHODS",
        '  def NAME(self, n):\n    """DOC"""\n    BODY\n    return n\n',
        ["size", "max_width", "_get_total_height"],
        ["Calls :meth:`§` again.", "§(n) -> width", "Gives the width."],
        [
            "self.§(n - 1);", "Box.§(self, n);", "type(self).§(n);", "self.__class__.§(n);",
            "each(self.§);", 'log(f"{self.§(n)!r:>{self.§}} wide");', "¤ = n;", "step(¤=1);",
            "self.total = self.width;", "log(height);",
        ],
        [
            "got = self.§(width);", "other.§(n);", 'step(self.§(f"{other.§()} wide"));',
            "¤ = n; log(¤);", "self.total = self.width;", "log(height);",
        ],
        ("  @§.setter\n  def §(self, n): self.total = self.§\n",),
    ),
    "python functions": Pieces(
        "METHODS",
        'def NAME(cls, n):\n    """DOC"""\n    BODY\n    return n\n',
        ["walk", "max_width"],
        ["Calls `§` again.", "Gives the width."],
        [
            "§(cls.base, n - 1);", "list(map(§, n));", "§.calls += 1;", 'log(f"{§(n)} {{x}}");',
            "step(key=§);", "step(¤=1);", "total = width;", "log(height);",
        ],
        ["got = §(width);", "step(§(§));", 'log(f"{§(1)} wide");', "total = width;", "step(¤=1);"],
    ),
    "javascript": Pieces(
        "class Box extends Base { width = 0; total = 0; METHODS }",
        "/** DOC */ NAME(n) { BODY return n; }\n",
        ["size", "maxWidth"],
        ["Calls {@link §} again.", "Like `§`, for the width.", "Gives the width."],
        _c_like(
            "this.§(n - 1);", "this?.§(n);", "Box.§(n);", "Box.prototype.§.call(this);",
            "each(this.§.bind(this));", "self.§();", "log(`${this.§(n)} wide`);", "var ¤ = n;",
            "step({¤: 1});", "step({§() { this.§(); }});", "step(<Row on={this.§} ¤='x' />);",
        ),
        _c_like("got = await this.§(width);", "other.§(n);", "step(this.§(this.§));", "var ¤;"),
        ("static § = (a) => this.§(a) + width;\n",),
    ),
    "javascript functions": Pieces(
        "METHODS",
        "/** DOC */ export const NAME = async (n) => { BODY return n; };\n",
        ["Tree", "maxWidth"],
        ["Calls {@link §} again.", "Gives the width."],
        _c_like("§(n - 1);", "n.map(§);", "§.calls++;", "step(<§ n={n}>a</§>);", "step({§});"),
        _c_like("var got = §(width);", "step(new §(§));", "step({¤: 1});"),
        ("exports.§ = function §(a) { return exports.§(§(a)); };\n",),
    ),
    "typescript": Pieces(
        "abstract class Box<T> extends Base { private width: number; METHODS }",
        "/** DOC */ @logged NAME<U>(n: number): number { BODY return n; }\n",
        ["size", "maxWidth"],
        ["Calls {@link Box.§} again.", "Gives the width."],
        _c_like("this.§<T>(n);", "this.§!(<number>n);", "Box.§(n);", "let made: ¤ = n;"),
        _c_like("const got: T = this.§(width);", "other!.§(n);", "let made: ¤;"),
        ("§(a: string): number;\n",),
    ),
    "go": Pieces(
        "package shop\ntype Box struct { Base; width, total int }\nMETHODS",
        "// NAME DOC\nfunc (b *Box) NAME(n int) int { BODY return n }\n",
        ["Size", "maxWidth"],
        ["calls [Box.§] again.", "is the width, and § is quick.", "gives the width."],
        _c_like("b.§(n - 1);", "each(b.§);", "(*Box).§(b, n);", "go b.§(1);", "step(Row{¤: 1});"),
        _c_like("got := b.§(width);", "other.§(n);", "step(b.§(b.§(1)));", "var made ¤;"),
        ("func (c Can) §() { c.§() }\n",),
    ),
    "go functions": Pieces(
        "package shop\nMETHODS",
        "// NAME DOC\nfunc NAME[K, V any](n int) int { BODY return n }\n",
        ["Walk", "maxWidth"],
        ["is the width, and § is quick.", "gives the width."],
        _c_like("§(n);", "each(§);", "f := §;", "§[K](n);", "§[K, V](n);", "each(§[K, V]);"),
        _c_like("got, err := §(width);", "step(§[K, V](1));", "step(Row{¤: 1});"),
    ),
}  # fmt: skip


def write(pieces, generator):
    def method(name, statements):
        body = " ".join(generator.choices(statements, k=generator.randint(1, 7)))
        doc = generator.choice(pieces.docs)
        return pieces.method.replace("NAME", name).replace("DOC", doc).replace("BODY", body)

    methods = [method(name, pieces.others) for name in ("addWidth", "logHeight", "reset", "step")]
    methods += [namesake for namesake in pieces.namesakes if generator.random() < 0.5]
    methods.append(method("§", pieces.own))
    generator.shuffle(methods)
    return pieces.file.replace("METHODS", "".join(methods))


def inputs(source, language, name):
    found = extract(source, language, surroundings=True, views="paths,tokens,tree")
    assert not any(one.flaw for one in found), source
    named = [one.example for one in found if one.example.name == name]
    assert named
    return [(one.strings(), one.tokens, one.tree, one.taken) for one in named]


def test_every_language_has_a_case():
    assert {case.split()[0] for case in CASES} == set(languages.LANGUAGES)


@pytest.mark.parametrize("case", CASES)
def test_renaming_a_method_changes_none_of_its_inputs(case):
    pieces, language, generator = CASES[case], case.split()[0], random.Random(case)
    for _ in range(25):
        name = generator.choice(pieces.names)
        source = write(pieces, generator).replace("¤", name)
        before = inputs(source.replace("§", name), language, name)
        assert before == inputs(source.replace("§", "zorkQuux"), language, "zorkQuux"), source


@pytest.mark.parametrize("case", CASES)
def test_self_calls_are_masked_without_surroundings_too(case):
    pieces, language = CASES[case], case.split()[0]
    for statement in pieces.own:
        if re.search(r"§\((?:int m|long m|1, 2)\)|\{§\(\) ", statement):
            continue  # Only a model with surroundings has overloads and namesakes masked.
        method = pieces.method.replace("NAME", "§").replace("BODY", statement)
        source = pieces.file.replace("METHODS", method).replace("§", "zork").replace("¤", "other")
        assert "zork" not in " ".join(lines(source, language)), statement


@pytest.mark.parametrize(
    ("language", "source"),
    [
        ("csharp", "class A { int Size() => other.Size(); }"),
        ("csharp", "class A { int Size(int Size) => Add(Size); }"),
        ("python", "class A:\n  def size(self): return super().size()"),
        ("python", "class A:\n  def size(self): return map(size, self)"),
        ("python", "def size(size): return size"),
        ("python", "def size(a): return f'{a} size'"),
    ],
)
def test_another_thing_of_the_same_name_stays(language, source):
    assert "size" in lines(source, language)[0]
