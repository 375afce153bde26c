"""Findings as diagnostics, and the model's names on hover, as completions and as code actions."""

import asyncio
import dataclasses
import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from lsprotocol import types
from pygls import uris
from pygls.lsp.server import LanguageServer

from code2seq_tf import __version__
from code2seq_tf.errors import Code2SeqError, InputError
from code2seq_tf.extraction import examples, languages, notebooks
from code2seq_tf.extraction.positions import Range, SourceText
from code2seq_tf.extraction.reading import Document, SourceFile
from code2seq_tf.extraction.tree import Method
from code2seq_tf.inference.predictor import Model
from code2seq_tf.inference.results import Suggestion
from code2seq_tf.support.progress import log
from code2seq_tf.tools.editor import renaming, repeats
from code2seq_tf.tools.editor.buffers import LINE_END, Buffer
from code2seq_tf.tools.editor.completing import STAND_IN, Completion
from code2seq_tf.tools.editor.repeats import Repeat
from code2seq_tf.tools.review import Finding, Reviewer, Settings, copies, scope
from code2seq_tf.tools.review.baseline import Baseline
from code2seq_tf.tools.review.context import FileCache, ReviewContext
from code2seq_tf.tools.review.files import ParsedFile

RENAME = "code2seq.rename"  # its arguments are the document's URI, a position and the new name
_PAUSE = 0.03  # seconds without an edit before a review starts
_TYPING_PAUSE = 0.4  # the same after a completion, so that the next one need not wait for a review
_CACHE_SECONDS = 30  # how long what was read of other files is trusted
_MAX_FIXES = 20  # for one selection; each parses the file
_MARKDOWN = re.compile(r"[\\`*_\[\]<>&~$]")
T = TypeVar("T")


@dataclasses.dataclass
class _Session:
    """What is kept about a document while it is open."""

    first_text: str
    # Each is a token for the latest event. Work that was begun for an earlier one is dropped.
    edit: object = None
    save: object = None
    repeats: Sequence[Repeat] = ()


class Server(LanguageServer):
    """The work is done in threads, so that the event loop is free to take edits.

    One looks for duplicates, which reads the whole project. The other does all the rest.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        exclude: Sequence[str],
        known: Baseline | None,
        finds_duplicates: bool,
    ) -> None:
        # pygls applies partial edits by Python's idea of a line, which ends at a form feed too.
        whole = types.TextDocumentSyncKind.Full
        super().__init__("code2seq", __version__, text_document_sync_kind=whole)
        self._model, self._reviewer = model, Reviewer(model, settings, remembers=True)
        self._exclude, self._known = exclude, known
        self._finds_duplicates = finds_duplicates
        self.client_renames = False  # whether it carries out `RENAME` itself
        self._worker, self._comparer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._sessions: dict[str, _Session] = {}
        self._completing: tuple[Buffer, types.Position, Completion | None] | None = None
        self._postponed: set[asyncio.Task[None]] = set()
        self._cache, self._cached_at = FileCache(), time.monotonic()

    def buffer(self, uri: str) -> Buffer | None:
        """None for a document that is not open, or is no source code."""
        if uri not in self._sessions:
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
        return Buffer(uri, document.version, language, LINE_END.split(document.source), codec)

    async def answer(self, uri: str, work: Callable[[Buffer], T]) -> T | None:
        buffer = self.buffer(uri)
        return await asyncio.wrap_future(self._worker.submit(work, buffer)) if buffer else None

    async def opened(self, uri: str, text: str) -> None:
        self._sessions[uri] = _Session(text)
        await self.edited(uri)

    async def edited(self, uri: str, pause: float = _PAUSE) -> None:
        session = self._sessions.get(uri)
        if session is None:
            return
        token = session.edit = object()
        await asyncio.sleep(pause)

        def review(buffer: Buffer) -> types.PublishDiagnosticsParams | None:
            if session.edit is not token:  # it has waited behind another review
                return None
            diagnostics = self._diagnostics(buffer, session.repeats)
            return types.PublishDiagnosticsParams(uri, diagnostics, buffer.version)

        published = await self.answer(uri, review) if session.edit is token else None
        if published and session.edit is token:
            self.text_document_publish_diagnostics(published)

    def postpone_review(self, uri: str) -> None:
        task = asyncio.create_task(self.edited(uri, _TYPING_PAUSE))
        self._postponed.add(task)  # The event loop itself does not keep a task alive.
        task.add_done_callback(self._postponed.discard)

    async def saved(self, uri: str) -> None:
        session, path = self._sessions.get(uri), _path_of(uri)
        if session is None or self.buffer(uri) is None:
            return
        token = session.save = object()
        self._worker.submit(self.forget)
        await self.edited(uri)
        if path is None or not self._finds_duplicates:
            return
        roots = map(_path_of, [*self.workspace.folders, self.workspace.root_uri or ""])
        workspace = next((root for root in roots if root and path.is_relative_to(root)), None)

        def compare() -> list[Repeat]:
            if session.save is not token:
                return []
            try:
                return repeats.find(path, session.first_text, workspace, self._exclude)
            except (OSError, Code2SeqError) as error:  # A message at each save would only annoy.
                log.warning("%s was not compared with its project: %s", path, error)
                return []

        found = await asyncio.wrap_future(self._comparer.submit(compare))
        if session.save is token and (found or session.repeats):
            session.repeats = found
            await self.edited(uri)

    def closed(self, uri: str) -> None:
        if session := self._sessions.pop(uri, None):
            session.edit = session.save = None
        self._worker.submit(self.forget)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def forget(self) -> None:
        """Drops all that may be out of date: other files, and answers about unchanged methods."""
        self._reviewer.forget()
        self._completing = None
        self._forget_files()

    def _forget_files(self) -> None:
        self._reviewer.forget_files()
        self._cache, self._cached_at = FileCache(), time.monotonic()

    def _open(self, buffer: Buffer) -> SourceFile | None:
        path = _path_of(buffer.uri)
        document = Document("\n".join(buffer.lines), str(path or buffer.uri), buffer.language)
        opened = self._reviewer.open(document, path)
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

    def _diagnostics(self, buffer: Buffer, repeated: Sequence[Repeat]) -> list[types.Diagnostic]:
        try:
            examples.check_size(sum(map(len, buffer.lines)) + len(buffer.lines) - 1)
        except InputError as error:
            top = types.Range(types.Position(0, 0), types.Position(0, 0))
            message = f"Not reviewed: {error.detail}"
            severity = types.DiagnosticSeverity.Information
            return [types.Diagnostic(top, message, severity, code=error.reason, source="code2seq")]
        opened = self._open(buffer)
        if opened is None:
            return []
        notices = (_notice(buffer, opened.source, one) for one in repeated)
        findings = (_diagnostic(buffer, one) for one in self._findings(opened))
        return [*findings, *filter(None, notices)]

    def _parse(self, buffer: Buffer) -> ParsedFile | None:
        opened = self._open(buffer)
        return ParsedFile(opened) if opened else None

    def _suggestions(self, file: ParsedFile, method: Method) -> list[Suggestion]:
        return self._reviewer.suggestions(file, method, self._project(file.opened))

    def _method_at(self, buffer: Buffer, at: types.Position) -> tuple[ParsedFile, Method] | None:
        """The method whose declared name is at the position."""
        file = self._parse(buffer)
        methods = _named_in(buffer, file, types.Range(at, at)) if file else []
        return (file, methods[0]) if file and methods else None

    def hover(self, buffer: Buffer, at: types.Position) -> types.Hover | None:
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

    def completions(self, buffer: Buffer, at: types.Position) -> types.CompletionList | None:
        """The names that start with what is before the cursor. Each replaces the whole name."""
        if at.line >= len(buffer.lines):
            return None
        typed, rest = buffer.word_at(at)
        line, index = buffer.lines[at.line], buffer.characters_before(at)
        before, after = line[: index - len(typed)], line[index + len(rest) :]
        lines = list(buffer.lines)
        if not rest:
            lines[at.line] = before + STAND_IN + after
        start = types.Position(at.line, buffer.units(before))
        completion = self._completion(buffer._replace(lines=lines, version=None), start)
        if completion is None:
            return None
        end = types.Position(at.line, start.character + buffer.units(typed + rest))
        file, method, place = completion.file, completion.method, types.Range(start, end)
        inherited = self._project(file.opened).inherited(file, method)
        items = [
            types.CompletionItem(
                label=one.text,
                kind=types.CompletionItemKind.Method,
                detail=f"code2seq: {one.probability:.0%}",
                sort_text=f"{rank:02}",
                filter_text=typed or None,  # An editor would not match `get_s` to `getSize`.
                text_edit=types.TextEdit(place, one.text),
            )
            for rank, one in enumerate(completion.names(typed, rest, inherited))
        ]
        return types.CompletionList(is_incomplete=True, items=items)  # A letter brings new names.

    def _completion(self, buffer: Buffer, at: types.Position) -> Completion | None:
        if self._completing is None or self._completing[:2] != (buffer, at):
            found = self._method_at(buffer, at)
            self._completing = buffer, at, Completion.of(self._model, *found) if found else None
        return self._completing[2]

    def actions(self, buffer: Buffer, at: types.Range) -> list[types.CodeAction]:
        """A fix for each finding in the selection, and all the names if one method is meant."""
        file = self._parse(buffer)
        if file is None:
            return []
        # A selection of whole lines ends at the start of the next one.
        last = at.end.line - (at.end.character == 0 and at.end.line > at.start.line)
        everywhere = self._findings(file.opened)
        findings = [one for one in everywhere if at.start.line < one.line <= last + 1]
        if not findings:  # An editor that has extracted a method leaves the cursor on the call.
            word = "".join(buffer.word_at(at.start))
            findings = [one for one in everywhere if one.name == word]

        actions = []
        for finding in findings[:_MAX_FIXES]:
            diagnostic = _diagnostic(buffer, finding)
            method = _named_in(buffer, file, diagnostic.range)[0]
            names = [finding.suggestion] if finding.suggestion else []
            if len(findings) == 1:
                names += self._other_names(file, method)
            for name in dict.fromkeys(names):
                action = self._rename(buffer, file, method, name)
                if len(findings) > 1:
                    action.title = action.title.replace("Rename", f"Rename {method.name}", 1)
                action.kind, action.diagnostics = types.CodeActionKind.QuickFix, [diagnostic]
                action.is_preferred = name == finding.suggestion
                actions.append(action)
        methods = _named_in(buffer, file, at)
        if len(methods) == 1 and not findings and file.is_open_to_review(methods[0]):
            names = self._other_names(file, methods[0])
            actions += [self._rename(buffer, file, methods[0], name) for name in names]
        return actions

    def _other_names(self, file: ParsedFile, method: Method) -> list[str]:
        return [one.text for one in self._suggestions(file, method) if one.text != method.name]

    def _rename(
        self, buffer: Buffer, file: ParsedFile, method: Method, name: str
    ) -> types.CodeAction:
        """A command for the editor's own rename. An editor that has not said that it carries this
        out gets an edit instead, if every use is in sight."""
        action = types.CodeAction(f"Rename to {name}", kind=types.CodeActionKind.RefactorRewrite)
        ranges = None if self.client_renames else renaming.rename_ranges(file, method, name)
        edits = [types.TextEdit(buffer.to_client(at), name) for at in ranges or []]
        asked = self.client_capabilities.workspace
        if not edits:
            action.title += "" if self.client_renames else " with the editor's rename"
            arguments = [buffer.uri, buffer.to_client(file.name_range(method)).start, name]
            action.command = types.Command(action.title, RENAME, arguments=arguments)
        elif asked and asked.workspace_edit and asked.workspace_edit.document_changes:
            document = types.OptionalVersionedTextDocumentIdentifier(buffer.uri, buffer.version)
            changes = [types.TextDocumentEdit(document, edits)]
            action.edit = types.WorkspaceEdit(document_changes=changes)
        else:  # The protocol gives such a client no edit with a version.
            action.edit = types.WorkspaceEdit(changes={buffer.uri: edits})
        return action


def _path_of(uri: str) -> Path | None:
    path = uris.to_fs_path(uri) if uri.startswith("file:") else None
    return Path(path) if path else None


def _named_in(buffer: Buffer, file: ParsedFile, at: types.Range) -> list[Method]:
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


def _diagnostic(buffer: Buffer, finding: Finding) -> types.Diagnostic:
    at = buffer.to_client(Range(finding.line, finding.column, finding.line, finding.end_column))
    return types.Diagnostic(
        at, finding.message, types.DiagnosticSeverity.Warning, code=finding.rule, source="code2seq"
    )


def _notice(buffer: Buffer, source: SourceText, repeat: Repeat) -> types.Diagnostic | None:
    """It follows its method through edits, until the method itself changes."""
    method, other = repeat.method, repeat.other
    is_beside = other.file == method.file
    other_source = source if is_beside else other.opened.source
    at, other_at = repeats.name_in(source, method), repeats.name_in(other_source, other)
    if at is None or other_at is None:
        return None
    if is_beside:
        location = types.Location(buffer.uri, buffer.to_client(other_at))
    else:  # The editor may have another text of that file, so the link goes to the line.
        start = types.Position(other_at.line - 1, 0)
        location = types.Location(Path(other.file).as_uri(), types.Range(start, start))
    place = f"{repeat.other_file}:{other_at.line}"
    return types.Diagnostic(
        buffer.to_client(at),
        f"{method.name} is {repeat.similarity:.0%} like {other.name} at {place}",
        types.DiagnosticSeverity.Warning,
        code=copies.RULE.id,
        source="code2seq",
        related_information=[types.DiagnosticRelatedInformation(location, other.name)],
    )


def create(
    model: Model,
    settings: Settings,
    exclude: Sequence[str] = (),
    known: Baseline | None = None,
    finds_duplicates: bool = True,
) -> Server:
    server = Server(model, settings, exclude, known, finds_duplicates)

    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        options = params.initialization_options
        commands = options.get("commands") if isinstance(options, dict) else None
        server.client_renames = isinstance(commands, list) and RENAME in commands

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    async def opened(params: types.DidOpenTextDocumentParams) -> None:
        await server.opened(params.text_document.uri, params.text_document.text)

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    async def changed(params: types.DidChangeTextDocumentParams) -> None:
        await server.edited(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    async def saved(params: types.DidSaveTextDocumentParams) -> None:
        await server.saved(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.closed(params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        uri, at = params.text_document.uri, params.position
        return await server.answer(uri, lambda buffer: server.hover(buffer, at))

    @server.feature(types.TEXT_DOCUMENT_COMPLETION)
    async def completions(params: types.CompletionParams) -> types.CompletionList | None:
        uri, at = params.text_document.uri, params.position
        server.postpone_review(uri)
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
