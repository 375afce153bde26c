"""Findings as diagnostics, and the model's names on hover, as completions and as code actions."""

import asyncio
import dataclasses
import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from lsprotocol import types
from pygls import uris
from pygls.lsp.server import LanguageServer

from code2seq_tf import __version__
from code2seq_tf.errors import InputError
from code2seq_tf.extraction import examples, languages, notebooks
from code2seq_tf.extraction.positions import Range
from code2seq_tf.extraction.reading import Document, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.tools.editor import renaming
from code2seq_tf.tools.review import Finding, Reviewer, scope
from code2seq_tf.tools.review.baseline import Baseline
from code2seq_tf.tools.review.context import FileCache, ReviewContext
from code2seq_tf.tools.review.files import ParsedFile

RENAME = "code2seq.rename"  # its arguments are the document's URI, a position and the new name
_PAUSE = 0.03  # seconds without an edit before a review starts
_CACHE_SECONDS = 30  # how long what was read of other files is trusted
_ACTIONS = 3  # of the model's other names
_MAX_FIXES = 20  # for one selection; each parses the file
_STAND_IN = "unnamed"  # for a name of which nothing has been typed
_LINE_END = re.compile(r"\r\n|\r|\n")
_MARKDOWN = re.compile(r"[\\`*_\[\]<>&~$]")
T = TypeVar("T")


class _Buffer(NamedTuple):
    """A document at one moment. Its lines are the protocol's, which end only at CR and LF."""

    uri: str
    version: int | None
    language: str
    lines: list[str]
    codec: str  # in whose code units the client counts columns

    def units(self, text: str) -> int:
        size = {"utf-8": 1, "utf-16": 2, "utf-32": 4}[self.codec]
        codec = self.codec if size == 1 else f"{self.codec}-le"
        return len(text.encode(codec, "surrogatepass")) // size

    def to_client(self, at: Range) -> types.Range:
        line = self.lines[at.line - 1]
        mark = 1 if at.line == 1 and line.startswith("\ufeff") else 0  # a range does not count it
        start, end = (self.units(line[: mark + n - 1]) for n in (at.column, at.end_column))
        return types.Range(types.Position(at.line - 1, start), types.Position(at.line - 1, end))

    def characters_before(self, position: types.Position) -> int:
        """The number of characters before a position in its line."""
        units = 0
        for index, character in enumerate(self.lines[position.line]):
            if units >= position.character:
                return index
            units += self.units(character)
        return len(self.lines[position.line])


class Server(LanguageServer):
    """All the work is done in one thread, so that the event loop is free to take edits."""

    def __init__(self, reviewer: Reviewer, exclude: Sequence[str], known: Baseline | None) -> None:
        # pygls applies partial edits by Python's idea of a line, which ends at a form feed too.
        whole = types.TextDocumentSyncKind.Full
        super().__init__("code2seq", __version__, text_document_sync_kind=whole)
        self._reviewer, self._exclude, self._known = reviewer, exclude, known
        self._worker = ThreadPoolExecutor(1)
        self._edits: dict[str, object] = {}  # a token for each open document's latest edit
        self._cache, self._cached_at = FileCache(), time.monotonic()

    def buffer(self, uri: str) -> _Buffer | None:
        """None for a document that is not open, or is no source code."""
        if uri not in self._edits:
            return None
        document = self.workspace.get_text_document(uri)
        named = languages.by_alias(document.language_id or "")
        language = languages.language_of(document.path or "") or named
        if language not in languages.LANGUAGES:
            return None
        if notebooks.is_notebook(uri) and document.source.lstrip().startswith("{"):
            return None  # The columns of its code are not those of its JSON.
        encoding = self.workspace.position_encoding or types.PositionEncodingKind.Utf16
        codec = types.PositionEncodingKind(encoding).value
        return _Buffer(uri, document.version, language, _LINE_END.split(document.source), codec)

    async def answer(self, uri: str, work: Callable[[_Buffer], T]) -> T | None:
        buffer = self.buffer(uri)
        return await asyncio.wrap_future(self._worker.submit(work, buffer)) if buffer else None

    async def edited(self, uri: str) -> None:
        token = self._edits[uri] = object()
        await asyncio.sleep(_PAUSE)

        def review(buffer: _Buffer) -> types.PublishDiagnosticsParams | None:
            if self._edits.get(uri) is not token:  # it has waited behind another review
                return None
            return types.PublishDiagnosticsParams(uri, self._diagnostics(buffer), buffer.version)

        published = await self.answer(uri, review)
        if published and self._edits.get(uri) is token:
            self.text_document_publish_diagnostics(published)

    def closed(self, uri: str) -> None:
        self._edits.pop(uri, None)
        self._worker.submit(self.forget)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def forget(self) -> None:
        """Drops all that may be out of date: other files, and answers about unchanged methods."""
        self._reviewer.forget()
        self._forget_files()

    def _forget_files(self) -> None:
        self._reviewer.forget_files()
        self._cache, self._cached_at = FileCache(), time.monotonic()

    def _open(self, buffer: _Buffer) -> SourceFile | None:
        path = uris.to_fs_path(buffer.uri) if buffer.uri.startswith("file:") else None
        document = Document("\n".join(buffer.lines), path or buffer.uri, buffer.language)
        opened = self._reviewer.open(document, Path(path) if path else None)
        return opened if isinstance(opened, SourceFile) else None

    def _project(self, opened: SourceFile) -> ReviewContext:
        if time.monotonic() - self._cached_at > _CACHE_SECONDS:
            self._forget_files()
        return ReviewContext([opened], self._cache)

    def _findings(self, opened: SourceFile) -> list[Finding]:
        if scope.is_excluded(opened.file, self._exclude):
            return []
        report = self._reviewer.review([opened], project=self._project(opened))
        return self._known.new_findings(report) if self._known else report.findings

    def _diagnostics(self, buffer: _Buffer) -> list[types.Diagnostic]:
        try:
            examples.check_size(sum(map(len, buffer.lines)) + len(buffer.lines) - 1)
        except InputError as error:
            top = types.Range(types.Position(0, 0), types.Position(0, 0))
            message = f"Not reviewed: {error.detail}"
            severity = types.DiagnosticSeverity.Information
            return [types.Diagnostic(top, message, severity, code=error.reason, source="code2seq")]
        opened = self._open(buffer)
        return [_diagnostic(buffer, one) for one in self._findings(opened)] if opened else []

    def _parse(self, buffer: _Buffer) -> ParsedFile | None:
        opened = self._open(buffer)
        return ParsedFile(opened) if opened else None

    def _suggestions(self, file: ParsedFile, method: Method) -> list[Suggestion]:
        return self._reviewer.suggestions(file, method, self._project(file.opened))

    def _method_at(self, buffer: _Buffer, at: types.Position) -> tuple[ParsedFile, Method] | None:
        """The method whose declared name is at the position."""
        file = self._parse(buffer)
        methods = _named_in(buffer, file, types.Range(at, at)) if file else []
        return (file, methods[0]) if file and methods else None

    def hover(self, buffer: _Buffer, at: types.Position) -> types.Hover | None:
        found = self._method_at(buffer, at)
        suggestions = self._suggestions(*found) if found else []
        if not found or not suggestions:
            return None
        asked = self.client_capabilities.text_document
        formats = asked.hover.content_format if asked and asked.hover else None
        kind = types.MarkupKind(formats[0]) if formats else types.MarkupKind.PlainText
        mark = "`" if kind == types.MarkupKind.Markdown else ""
        rows = "".join(f"\n- {_hover_row(one, mark)}" for one in suggestions)
        content = types.MarkupContent(kind, f"Names for this body:\n{rows}")
        return types.Hover(content, buffer.to_client(found[0].name_range(found[1])))

    def completions(self, buffer: _Buffer, at: types.Position) -> list[types.CompletionItem]:
        if at.line >= len(buffer.lines):
            return []
        line, index = buffer.lines[at.line], buffer.characters_before(at)
        is_untyped = not re.search(r"[\w$]", line[max(index - 1, 0) : index + 1])
        if is_untyped:
            lines = list(buffer.lines)
            lines[at.line] = line[:index] + _STAND_IN + line[index:]
            buffer = buffer._replace(lines=lines)
        found = self._method_at(buffer, at)
        if found is None:
            return []
        file, method = found
        place = types.Range(at, at) if is_untyped else buffer.to_client(file.name_range(method))
        return [
            types.CompletionItem(
                label=one.text,
                kind=types.CompletionItemKind.Method,
                detail=f"code2seq: {one.probability:.0%}",
                sort_text=f"{rank:02}",
                text_edit=types.TextEdit(place, one.text),
            )
            for rank, one in enumerate(self._suggestions(file, method))
        ]

    def actions(self, buffer: _Buffer, at: types.Range) -> list[types.CodeAction]:
        """For each finding on the selected lines, and for a name that is selected by itself."""
        file = self._parse(buffer)
        if file is None:
            return []
        # A selection of whole lines ends at the start of the next one.
        last = at.end.line - (at.end.character == 0 and at.end.line > at.start.line)
        findings = [
            one
            for one in self._findings(file.opened)
            if one.suggestion and at.start.line < one.line <= last + 1
        ]
        actions = []
        for finding in findings[:_MAX_FIXES]:
            diagnostic = _diagnostic(buffer, finding)
            method = _named_in(buffer, file, diagnostic.range)[0]
            action = self._rename(buffer, file, method, finding.suggestion)
            if len(findings) > 1:
                action.title = action.title.replace("Rename", f"Rename {method.name}", 1)
            kind = types.CodeActionKind.QuickFix
            action.kind, action.diagnostics, action.is_preferred = kind, [diagnostic], True
            actions.append(action)
        methods = _named_in(buffer, file, at)
        if len(methods) == 1 and file.is_open_to_review(methods[0]):
            offered = {methods[0].name, *(one.suggestion for one in findings)}
            names = [one.text for one in self._suggestions(file, methods[0])]
            others = [name for name in names if name not in offered][:_ACTIONS]
            actions += [self._rename(buffer, file, methods[0], name) for name in others]
        return actions

    def _rename(
        self, buffer: _Buffer, file: ParsedFile, method: Method, name: str
    ) -> types.CodeAction:
        """An edit if every use is in sight, and otherwise a command for the editor's own rename."""
        action = types.CodeAction(f"Rename to {name}", kind=types.CodeActionKind.RefactorRewrite)
        ranges = renaming.rename_ranges(file, method, name) or []
        edits = [types.TextEdit(buffer.to_client(at), name) for at in ranges]
        asked = self.client_capabilities.workspace
        if not edits:
            action.title += " with the editor's rename"
            arguments = [buffer.uri, buffer.to_client(file.name_range(method)).start, name]
            action.command = types.Command(action.title, RENAME, arguments=arguments)
        elif asked and asked.workspace_edit and asked.workspace_edit.document_changes:
            document = types.OptionalVersionedTextDocumentIdentifier(buffer.uri, buffer.version)
            changes = [types.TextDocumentEdit(document, edits)]
            action.edit = types.WorkspaceEdit(document_changes=changes)
        else:  # The protocol gives such a client no edit with a version.
            action.edit = types.WorkspaceEdit(changes={buffer.uri: edits})
        return action


def _named_in(buffer: _Buffer, file: ParsedFile, at: types.Range) -> list[Method]:
    """The methods whose declared names touch the range."""
    near = (one for one in file.methods if at.start.line < one.line <= at.end.line + 1)
    names = ((one, buffer.to_client(file.name_range(one))) for one in near)
    return [one for one, name in names if name.start <= at.end and at.start <= name.end]


def _hover_row(suggestion: Suggestion, mark: str) -> str:
    row = f"{mark}{suggestion.text}{mark} ({suggestion.probability:.0%})"
    if not suggestion.twin:
        return row
    # A whole path would crowd the names out.
    twin = dataclasses.replace(suggestion.twin, file=Path(suggestion.twin.file).name)
    credit = twin.credit(suggestion.text)
    return f"{row}, " + (_MARKDOWN.sub(r"\\\g<0>", credit) if mark else credit)


def _diagnostic(buffer: _Buffer, finding: Finding) -> types.Diagnostic:
    at = buffer.to_client(Range(finding.line, finding.column, finding.line, finding.end_column))
    return types.Diagnostic(
        at, finding.message, types.DiagnosticSeverity.Warning, code=finding.rule, source="code2seq"
    )


def create(
    reviewer: Reviewer, exclude: Sequence[str] = (), known: Baseline | None = None
) -> Server:
    server = Server(reviewer, exclude, known)

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    async def opened(params: types.DidOpenTextDocumentParams) -> None:
        await server.edited(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    async def changed(params: types.DidChangeTextDocumentParams) -> None:
        await server.edited(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    async def saved(params: types.DidSaveTextDocumentParams) -> None:
        uri = params.text_document.uri
        await server.answer(uri, lambda _: server.forget())
        if server.buffer(uri):
            await server.edited(uri)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.closed(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        uri, at = params.text_document.uri, params.position
        return await server.answer(uri, lambda buffer: server.hover(buffer, at))

    @server.feature(types.TEXT_DOCUMENT_COMPLETION)
    async def completions(params: types.CompletionParams) -> list[types.CompletionItem] | None:
        uri, at = params.text_document.uri, params.position
        return await server.answer(uri, lambda buffer: server.completions(buffer, at))

    @server.feature(types.TEXT_DOCUMENT_CODE_ACTION)
    async def actions(params: types.CodeActionParams) -> list[types.CodeAction] | None:
        uri, at = params.text_document.uri, params.range
        return await server.answer(uri, lambda buffer: server.actions(buffer, at))

    @server.command(RENAME)
    def rename(uri: str, position: types.Position, name: str) -> None:
        """Only a client that does not carry the command out itself sends it here."""
        message = f"Other code may use this method. Use the editor's rename, with the name {name}."
        server.window_show_message(types.ShowMessageParams(types.MessageType.Info, message))

    return server
