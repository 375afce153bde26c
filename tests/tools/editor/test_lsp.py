"""The language server, through its standard input and output, and the renames that it makes."""

import asyncio
import gc
import json
import sys
import weakref

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient
from pygls.protocol import default_converter

import code2seq_tf
from code2seq_tf.extraction.reading import Document
from code2seq_tf.tools.editor import renaming
from code2seq_tf.tools.review import Reviewer
from code2seq_tf.tools.review.context import ReviewContext
from code2seq_tf.tools.review.files import ParsedFile

CODE = """class A {\f\r
  /* 😀 */ private void getName(String name) { this.name = name; }\r
  A() { /* 😀😀 */ getName("a"); }\r
  public int isSize() { return size; }\r
}"""


def span(at):
    return at.start.line, at.start.character, at.end.character


def converter():
    """The stock one takes a code action that holds a command for a bare command."""
    made = default_converter()
    made.register_structure_hook(
        types.Command | types.CodeAction, lambda sent, _: made.structure(sent, types.CodeAction)
    )
    return made


MODERN = types.ClientCapabilities(
    workspace=types.WorkspaceClientCapabilities(
        workspace_edit=types.WorkspaceEditClientCapabilities(document_changes=True)
    ),
    text_document=types.TextDocumentClientCapabilities(
        hover=types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown])
    ),
)


async def session(uri, capabilities):
    client = LanguageClient("test", "1", converter_factory=converter)
    published, messages = asyncio.Queue(), asyncio.Queue()
    client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda sent: published.put_nowait(sent))
    client.feature(types.WINDOW_SHOW_MESSAGE)(lambda sent: messages.put_nowait(sent))
    await client.start_io(sys.executable, "-m", "code2seq_tf", "lsp", "--model=bundled-1")
    await client.initialize_async(types.InitializeParams(capabilities))
    document = types.TextDocumentIdentifier(uri)

    async def actions(*start, end=None):
        at = types.Range(types.Position(*start), types.Position(*(end or start)))
        asked = types.CodeActionParams(document, at, types.CodeActionContext([]))
        return await client.text_document_code_action_async(asked)

    async def hover(line, character):
        asked = types.HoverParams(document, types.Position(line, character))
        return await client.text_document_hover_async(asked)

    async def completions(line, character):
        asked = types.CompletionParams(document, types.Position(line, character))
        return await client.text_document_completion_async(asked)

    async def edit(version, text):
        changes = [types.TextDocumentContentChangeWholeDocument(text)]
        versioned = types.VersionedTextDocumentIdentifier(version, uri)
        client.text_document_did_change(types.DidChangeTextDocumentParams(versioned, changes))
        found = await published.get()
        assert found.version == version
        return found.diagnostics

    try:
        item = types.TextDocumentItem(uri, "java", 1, CODE)
        client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        assert [(one.code, span(one.range)) for one in (await published.get()).diagnostics] == [
            ("get-returns-nothing", (1, 24, 31)),
            ("is-not-boolean", (3, 13, 19)),
        ]
        shown = (await hover(3, 15)).contents
        kind, row = (
            ("markdown", "- `getSize`") if capabilities is MODERN else ("plaintext", "- getSize")
        )
        assert (shown.kind, row in shown.value) == (kind, True)
        assert await hover(3, 3) is None and await hover(99, 0) is None

        private = (await actions(1, 25))[0]
        if capabilities is MODERN:
            (change,) = private.edit.document_changes
            assert (change.text_document.uri, change.text_document.version) == (uri, 1)
        made = change.edits if capabilities is MODERN else private.edit.changes[uri]
        edits = [(span(one.range), one.new_text) for one in made]
        assert edits == [((1, 24, 31), "setName"), ((2, 19, 26), "setName")]
        public = (await actions(3, 0))[0]
        assert (public.edit, public.command.arguments[2]) == (None, "getSize")
        command = types.ExecuteCommandParams(public.command.command, public.command.arguments)
        await client.workspace_execute_command_async(command)
        assert "getSize" in (await messages.get()).message

        assert [one.title for one in await actions(0, 0, end=(4, 0))] == [
            "Rename getName to setName",
            "Rename isSize to getSize with the editor's rename",
        ]
        assert (await actions(0, 0, end=(3, 0)))[0].title == "Rename to setName"
        assert not await actions(0, 0, end=(1, 0))

        (too_large,) = await edit(2, " " * 4_000_001)
        assert too_large.message == "Not reviewed: larger than the limit of 4,000,000 bytes"
        half_typed = (
            "class A {\n  void foo() { go(); }\n  int () { return size; }\n  void g() { if ("
        )
        await edit(3, half_typed)
        first = (await completions(2, 6))[0]
        assert (first.label, span(first.text_edit.range)) == ("getSize", (2, 6, 6))
        assert not await completions(1, 16) and not await completions(99, 0)
        assert [one.code for one in await edit(4, half_typed.replace("int (", "int ge("))] == [
            "placeholder-name"
        ]
        assert span((await completions(2, 8))[0].text_edit.range) == (2, 6, 8)

        client.text_document_did_save(types.DidSaveTextDocumentParams(document))
        assert len((await published.get()).diagnostics) == 1
        client.text_document_did_close(types.DidCloseTextDocumentParams(document))
        assert not (await published.get()).diagnostics

        cell = {"cell_type": "code", "source": "class A:\n  def __foo(self): return self.a"}
        text, notebook = json.dumps({"cells": [cell]}), f"{uri}.ipynb"
        item = types.TextDocumentItem(notebook, "json", 1, text)
        client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        document = types.TextDocumentIdentifier(notebook)
        assert await actions(0, 0, end=(9, 0)) is None
        assert messages.empty()  # where pygls reports a handler's failure
    finally:
        await client.shutdown_async(None)
        client.exit(None)
        await client.stop()
    assert client._server.returncode == 0


@pytest.mark.parametrize("capabilities", [MODERN, types.ClientCapabilities()])
def test_an_editing_session(tmp_path, capabilities):
    asyncio.run(asyncio.wait_for(session((tmp_path / "My A.java").as_uri(), capabilities), 300))


@pytest.mark.parametrize(
    ("file", "code", "uses"),
    [
        (
            "A.java",
            "class A { private void f() { f(); } int n = g(this::f, () -> f()); /* f */ }",
            4,
        ),
        ("A.java", "class A { private void f() {} A() { new B(this.f()); } }", 2),
        ("A.cs", "class A { private void f() {} int P => f(); void G() { H(this.f); } }", 3),
        ("a.py", "class A:\n  def __f(self): pass\n  def g(self): self.__f()", 2),
        ("A.java", "class A { void f() {} }", 0),
        ("A.java", "class A { @Inject private void f() {} }", 0),
        ("A.java", "class A { private void f() {} private void f(int a) {} }", 0),
        ("A.java", "class A { private void f() {} void g(B b) { b.f(); } }", 0),
        ("A.java", "class A { private void f() {} void g() { new B() { { f(); } }; } }", 0),
        ("A.java", 'class A { private void f() {} void g() { find("f"); } }', 0),
        ("A.java", "class A { private void f() {} int f; }", 0),
        ("A.java", "class A extends B { private void f() {} void g() { better(); } }", 0),
        ("A.java", "class A { private void f() {} void g() { if ( } }", 0),
        ("A.cs", "partial class A { private void f() {} }", 0),
        ("A.cs", 'class A { private int f() => 1; string G() => $"{f()}"; }', 2),
        ("A.cs", 'class A { private int f() => 1; string G() => $"{(a ? "//" : "")}{f()}"; }', 2),
        ("a.py", 'class A:\n  def __f(self): pass\n  def g(self): f"{"#" * self.__f()}"', 2),
        ("A.java", "class A { private void f() {} void g() { this /* a */ .f(); } }", 2),
        ("A.java", "class A { private void f() {} void g() { this.better(); } }", 0),
        ("A.java", "class A extends B { private void f(int n) {} void g() { f(); } }", 0),
        ("A.java", "class A { private void f() {} void g() { f.run(); this.f.run(); } }", 0),
        ("A.java", "class A { private void wait(A a) {} void g() { wait(); } }", 0),
        ("A.cs", "class A { private void f() {} string G() => nameof(f); }", 0),
        ("a.py", "class A:\n  def _f(self): pass", 0),
    ],
)
def test_a_rename_is_an_edit_only_when_every_use_is_in_sight(file, code, uses):
    parsed = ParsedFile(Reviewer(None).open(Document(code, file)))
    assert len(renaming.rename_ranges(parsed, parsed.methods[0], "better") or []) == uses


def test_an_inherited_name_is_not_offered(tmp_path):
    (tmp_path / "Base.java").write_text("class Base { public int getSize() { return 1; } }")
    reviewer = Reviewer(code2seq_tf.load("bundled-1"))

    def offered(heading):
        code = f"class {heading} {{ private int foo() {{ return size; }} }}"
        file = ParsedFile(reviewer.open(Document(code, "Sub.java"), tmp_path / "Sub.java"))
        found = reviewer.suggestions(file, file.methods[0], ReviewContext([file.opened]))
        return [one.text for one in found]

    assert "getSize" in offered("Sub") and "getSize" not in offered("Sub extends Base")


def test_a_review_leaves_no_cycle_that_holds_its_file():
    reviewer = Reviewer(None)
    opened = reviewer.open(Document("class A extends B { void foo() {} }"))
    source = weakref.ref(opened.source)
    gc.disable()
    try:
        assert reviewer.review([opened]).findings
        del opened
        assert source() is None
    finally:
        gc.enable()
