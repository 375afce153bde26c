"""`--parser original`. Each expected context is one that the original's extractor gives too."""

import random
import re

import pytest
from corpora import VARIED, extract

from code2seq_tf.config import Extraction
from code2seq_tf.corpus import c2s


def contexts(members, **settings):
    found = extract(f"class A {{\n{members}\n}}", parser="original", **settings)
    return found[0].example.strings()


def test_a_whole_method():
    assert sorted(contexts("int size(int a) { return b; }")) == [
        "METHOD_NAME,Nm1|Mth|Bk|Ret|Nm0,b",
        "METHOD_NAME,Nm1|Mth|Prm|Prim1,int",
        "METHOD_NAME,Nm1|Mth|Prm|VDID0,a",
        "a,VDID0|Prm|Mth|Bk|Ret|Nm0,b",
        "a,VDID0|Prm|Prim1,int",
        "int,Prim0|Mth|Nm1,METHOD_NAME",
        "int,Prim0|Mth|Prm|Prim1,int",
        "int,Prim0|Mth|Prm|VDID0,a",
        "int,Prim1|Prm|Mth|Bk|Ret|Nm0,b",
    ]


CASES = {
    # The order of children, and the empty name that takes an index
    "a.g(b);": "b,Nm2|Cal|Nm3,g",
    "x = a.b;": "x,Nm0|As|Fld1|Nm2,b",
    "for (int i = 0; a < b; ) {}": "b,Nm1|Ls|For|VDE|Prim0,int",
    "g(x -> y);": "x,VDID0|Prm|Lambda1|Ex|Nm0,y",
    "g(a.B::c);": "a,Cls0|Cls|Type|MethRef1|Cal|Nm2,g",
    "A.super.g();": "a,Nm0|SupEx0|Cal|Nm2,g",
    "switch (a) { case 1: b++; }": "1,IntEx0|SwiEnt|Ex|PosInc|Nm0,b",
    "try (A a = b) {} catch (E | F e) {}": "e,VDID0|Prm|Unio|Cls1,f",
    "new B() { int g() {} };": "int,Prim0|Mth|Nm1,METHOD_NAME",
    "f(1);": "1,IntEx1|Cal|Nm2,f",
    # An index is there on the way up by the parent's kind, and on the way down by the node's own.
    "x = -a;": "x,Nm0|As|Neg|Nm0,a",
    "g(-a);": "a,Nm0|Neg1|Cal|Nm2,g",
    "return a[i + j];": "i,Nm0|Plus1|Nm1,j",
    # Types
    "List<Integer> a;": "integer,Prim0|Cls|VDE|VD|VDID0,a",
    "a = new HashMap<>();": "a,Nm0|As|ObjEx|Cls0,hash|map",
    "int[][] a;": "[],ArBr2|VDE|ArBr2,[]",
    "a = new int[2][];": "[],ArCrLvl0|ArCr1|Prim2,int",
    # Leaves
    "g(7, 32);": "<NUM>,IntEx1|Cal|IntEx2,32",
    "g(7L, 1.5);": "l,LongEx1|Cal|Dbl2,.",
    'g("", "a, b: \\u0041!\\n");': "BLANK,StrEx1|Cal|StrEx2,a|b|a",
    "g(-2147483648, ' ');": "-,IntMinEx1|Cal|CharEx2,_",
    # A comment joins a leaf, and puts the children around it in the order of the source.
    "g(/* the size */ n);": "g,Nm1|Cal|Nm2,/*|the|size|*/|n",
    "g(a, // first\nb);": "//|first|a,Nm2|Cal|Nm3,b",
    "// before\nreturn a; // after\n": "METHOD_NAME,Nm1|Mth|Bk|Ret|Nm0,a",
    "g(/* far */\n\nn);": "g,Nm1|Cal|Nm2,n",
    "a++; /* c */ int[] b;": "[],ArBr0|VDE|Ex|Bk|Ex|PosInc|Nm0,a",
}


@pytest.mark.parametrize(("body", "expected"), CASES.items())
def test_the_originals_oddities(body, expected):
    assert expected in contexts(f"void f() {{\n{body}\n}}")


def test_a_method_is_read_alone_whatever_the_settings():
    assert contexts("int f() { return f(); }", surroundings=True, class_name=True) == contexts(
        "int f() { return f(); }"
    )


def test_a_doc_model_sees_the_name():
    assert "int,Prim0|Mth|Nm1,get|size" in contexts("int getSize() {}", target="doc")


def test_it_finds_the_usual_methods_and_their_places():
    found = extract(VARIED, parser="original")
    usual = extract(VARIED)
    assert [(one.example.name, one.example.line) for one in found] == [
        (one.example.name, one.example.line) for one in usual
    ]
    for one in found:
        tree = one.method.tree
        start, end = tree.spans[one.method.name_leaf]
        assert VARIED.encode()[start:end].decode() == one.method.name
        for left, path, right in zip(*one.paths, strict=True):
            labels = [tree.labels[node] for node in tree.route(left, right)]
            assert labels == re.sub(r"\d", "", path).split("|")


def test_newer_syntax_loses_no_method():
    code = "int f(Object o) { return switch (o) { case String s -> 1; default -> 0; }; }"
    assert "o,Nm0|Switch|SwitchRule|Ex|IntEx0,0" in contexts(code)


def test_broken_code_gives_only_whole_contexts():
    generator = random.Random(0)
    tokens = re.findall(r"\w+|\s+|.", "class A { void f() {" + "\n".join(CASES) + "} }")
    counts = 0
    for _ in range(100):
        broken = list(tokens)
        for _ in range(3):
            broken[generator.randrange(len(broken))] = generator.choice(["", *tokens])
        for found in extract("".join(broken), parser="original", max_contexts=50):
            assert all(re.fullmatch(r"[^\s,]+,[\w|]+,[^\s,]+", c) for c in found.example.strings())
            counts += 1
    assert counts > 100


def test_depth_and_many_brackets_are_no_obstacle():
    assert contexts("int f() { return " + "a + " * 3000 + "b; }")
    found = contexts("void f(int" + "[]" * 1000 + " a) {}", max_contexts=32_000)
    assert 1000 < len(found) < 32_000


def test_its_rows_are_told_by_their_nodes():
    ours, its = (
        extract(VARIED, parser=parser)[0].example.contexts.paths
        for parser in (Extraction().parser, "original")
    )
    assert c2s.has_original_nodes(its)
    assert not c2s.has_original_nodes(ours)
    assert not c2s.has_original_nodes([*its, "SimpleName0|Nm|Ret"])
