"""The language server, through its standard input and output, and the renames that it makes."""

import asyncio
import contextlib
import gc
import json
import subprocess
import sys
import weakref
from pathlib import Path

import pytest
from folders import write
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
        found = await client.text_document_completion_async(asked)
        assert found is None or found.is_incomplete
        return found and found.items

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


class Editing:
    """One file, in an editor that renames by itself."""

    def __init__(self, path):
        self.path, self.document = path, types.TextDocumentIdentifier(path.as_uri())
        self.client = LanguageClient("test", "1", converter_factory=converter)
        self._published, self._version = asyncio.Queue(), 0
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda sent: self._published.put_nowait(sent)
        )

    @contextlib.asynccontextmanager
    async def running(self, root):
        await self.client.start_io(sys.executable, "-m", "code2seq_tf", "lsp")
        options = {"commands": ["code2seq.rename"]}
        asked = types.InitializeParams(
            MODERN, root_uri=root.as_uri(), initialization_options=options
        )
        await self.client.initialize_async(asked)
        item = types.TextDocumentItem(self.document.uri, "", 0, self.path.read_text("utf-8"))
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        try:
            yield self
        finally:
            await self.client.shutdown_async(None)
            self.client.exit(None)
            await self.client.stop()

    def edit(self, text, saves=False):
        self._version += 1
        changes = [types.TextDocumentContentChangeWholeDocument(text)]
        versioned = types.VersionedTextDocumentIdentifier(self._version, self.document.uri)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(versioned, changes))
        if saves:
            self.path.write_bytes(text.encode())
            self.client.text_document_did_save(types.DidSaveTextDocumentParams(self.document))

    async def diagnostics(self, are_due=lambda found: True):
        """The next ones for the present text that meet a condition."""
        while True:
            sent = await self._published.get()
            if sent.version == self._version and are_due(sent.diagnostics):
                return sent.diagnostics

    async def actions(self, line, character):
        at = types.Range(*[types.Position(line, character)] * 2)
        asked = types.CodeActionParams(self.document, at, types.CodeActionContext([]))
        return await self.client.text_document_code_action_async(asked)

    async def completions(self, text):
        """At the `|` in a text of one line."""
        self.edit(text.replace("|", ""))
        asked = types.CompletionParams(self.document, types.Position(0, text.index("|")))
        return (await self.client.text_document_completion_async(asked)).items


def editing(path, root, steps):
    async def run():
        async with Editing(path).running(root) as editor:
            await steps(editor)

    asyncio.run(asyncio.wait_for(run(), 300))


def test_a_placeholder_has_each_name_as_a_quick_fix_also_at_its_call(tmp_path):
    code = "class A {\n  A() { extracted(); }\n  private void extracted() { books.clear(); }\n}"
    write(tmp_path, {"A.java": code})

    async def steps(editor):
        at_name, at_call = await editor.actions(2, 17), await editor.actions(1, 10)
        assert at_name == at_call and len(at_name) >= 4
        for action in at_name:
            _, position, name = action.command.arguments
            assert (action.kind, action.title, action.edit) == (
                "quickfix",
                f"Rename to {name}",
                None,
            )
            assert position == {"line": 2, "character": 15}
        assert not await editor.actions(1, 2)

    editing(tmp_path / "A.java", tmp_path, steps)


def test_completion_starts_with_what_was_typed(tmp_path):
    write(tmp_path, {"a.py": ""})

    async def steps(editor):
        for typed, rest in [
            ("re", ""),
            ("get_bo", ""),
            ("_", ""),
            ("_em", ""),
            ("getB", ""),
            ("dr", "op_all"),
        ]:
            items = await editor.completions(f"def {typed}|{rest}(shelf): shelf.books.clear()")
            assert items and all(one.label.startswith(typed) for one in items)
            assert {span(one.text_edit.range) for one in items} == {(0, 4, 4 + len(typed + rest))}

    editing(tmp_path / "a.py", tmp_path, steps)


def loop(name, variable):
    return f"""  /* 😀 */ int {name}(List<Item> items) {{
    int {variable} = 0;
    for (Item item : items) {{
      if (item.count() > 0) {{
        {variable} += item.price() * item.count();
      }}
    }}
    return {variable};
  }}
"""


@pytest.mark.parametrize("is_in_git", [True, False])
def test_a_saved_method_that_the_project_has_says_where(tmp_path, is_in_git):
    old = loop("weigh", "n").replace("item.", "item.box().").replace("+=", "-=")
    other = f"class Stock {{\n{loop('worth', 'sum')}{old}}}"
    write(tmp_path, {"shop/Till.java": f"class Till {{\n{old}}}", "my store/Stock.java": other})
    if is_in_git:
        git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.com"]
        for arguments in (["init"], ["add", "-A"], ["commit", "--no-gpg-sign", "-m", "Start"]):
            subprocess.run([*git, *arguments], cwd=tmp_path, check=True, capture_output=True)
    code = f"class Till {{\n{old}{loop('total', 'due')}}}".replace("\n", "\r\n")

    async def steps(editor):
        editor.edit(code, saves=True)
        (notice,) = await editor.diagnostics(bool)  # `weigh` is a copy too, but not a new one.
        assert notice.message == f"total is 100% like worth at {Path('my store/Stock.java')}:2"
        assert (notice.code, span(notice.range)) == ("duplicate-method", (10, 15, 20))
        link = notice.related_information[0].location
        assert (link.uri, link.range.start.line) == ((tmp_path / "my store/Stock.java").as_uri(), 1)

        editor.edit("\n\n" + code.replace("😀", "😀😀"))
        assert [span(one.range) for one in await editor.diagnostics()] == [(12, 17, 22)]
        editor.edit(code.replace("return due", "return -due"))
        assert not await editor.diagnostics()

    editing(tmp_path / "shop/Till.java", tmp_path / "shop" if is_in_git else tmp_path, steps)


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
