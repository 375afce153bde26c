// Starts `code2seq lsp`, which holds all the logic, and lends it the language's own rename.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { LanguageClient, type Position } from "vscode-languageclient/node";

const RENAME = "code2seq.rename";
const INSTALL = "uv tool install --excludes scripts/tensorflow.txt .";

let client: LanguageClient | undefined;
// Each restart waits for the one before it, so that two servers never run at once.
let restarts = Promise.resolve();

export function activate(context: vscode.ExtensionContext): void {
  const events: string[] = context.extension.packageJSON.activationEvents;
  const languages = events.map((event) => event.replace("onLanguage:", ""));
  const restart = () => {
    restarts = restarts.then(stop).then(() => start(languages)).catch(console.error);
  };
  context.subscriptions.push(
    vscode.commands.registerCommand("code2seq.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("code2seq")) {
        restart();
      }
    }),
  );
  restart();
}

export function deactivate(): Promise<void> {
  return restarts.then(stop);
}

async function start(languages: string[]): Promise<void> {
  const settings = vscode.workspace.getConfiguration("code2seq");
  const command = settings.get<string>("path") || "code2seq";
  try {
    await promisify(execFile)(command, ["--version"]);
  } catch (error) {
    void sayHowToInstall(command, error as NodeJS.ErrnoException);
    return;
  }
  client = new LanguageClient(
    "code2seq",
    { command, args: ["lsp", ...settings.get<string[]>("arguments", [])] },
    {
      documentSelector: languages.flatMap((language) => [
        { language, scheme: "file" },
        { language, scheme: "untitled" },
      ]),
      initializationOptions: { commands: [RENAME] },
      middleware: {
        executeCommand: (name, args, next) =>
          name === RENAME ? rename(args[0], args[1], args[2]) : next(name, args),
      },
    },
  );
  await client.start();
}

async function stop(): Promise<void> {
  const stopping = client;
  client = undefined;
  // This rejects if the server has died or is slow to end. The client then kills it.
  await stopping?.dispose().catch(console.error);
}

async function rename(uri: string, at: Position, name: string): Promise<void> {
  try {
    const edit = await vscode.commands.executeCommand<vscode.WorkspaceEdit | undefined>(
      "vscode.executeDocumentRenameProvider",
      vscode.Uri.parse(uri),
      new vscode.Position(at.line, at.character),
      name,
    );
    if (!edit?.size || !(await vscode.workspace.applyEdit(edit))) {
      throw new Error("Nothing was changed.");
    }
  } catch (error) {
    void vscode.window.showErrorMessage(
      `Could not rename to ${name}. This needs the language's own extension, which finds the ` +
        `callers. ${(error as Error).message}`,
    );
  }
}

async function sayHowToInstall(command: string, error: NodeJS.ErrnoException): Promise<void> {
  const cause = error.code === "ENOENT" ? "was not found" : `does not run (${error.message})`;
  const choice = await vscode.window.showErrorMessage(
    `The program "${command}" ${cause}. To install it, run "${INSTALL}" in a checkout of ` +
      "code2seq-tf. If you have it already, set its path.",
    "Copy the command",
    "Set the path",
    "Try again",
  );
  if (choice === "Copy the command") {
    await vscode.env.clipboard.writeText(INSTALL);
    await sayHowToInstall(command, error);
  } else if (choice === "Set the path") {
    await vscode.commands.executeCommand("workbench.action.openSettings", "code2seq.path");
  } else if (choice === "Try again") {
    await vscode.commands.executeCommand("code2seq.restart");
  }
}
