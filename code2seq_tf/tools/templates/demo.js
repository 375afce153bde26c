const [editor, source, language, statusLine, problem, methods] =
  ["editor", "source", "language", "status", "problem", "methods"].map((id) => document.getElementById(id));
let latest = 0;

function showSyntaxError(text, { line, column }) {
  const lines = text.split("\n");
  const letters = Array.from(lines[line - 1] ?? "");
  const before = letters.slice(0, column - 1).join("");
  const jump = element("button", { type: "button" }, `Syntax error at line ${line}, column ${column}`);
  jump.onclick = () => {
    const offset = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, before.length);
    source.focus();
    source.setSelectionRange(offset, offset + 1);
  };
  const marked = element("mark", {}, letters[column - 1] ?? " ");
  problem.append(jump, element("pre", {}, before, marked, letters.slice(column).join("")));
}

async function suggest() {
  const turn = ++latest, text = source.value;
  statusLine.textContent = "Working…";
  let answer;
  try {
    const reply = await fetch("explain", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ source: text, language: language.value }),
    });
    answer = await reply.json().catch(() => ({ message: `The server refused the code: ${reply.statusText}.` }));
  } catch {
    answer = { message: "The server does not answer. Is the demo still running?" };
  }
  if (turn !== latest) return;
  const found = answer.methods ?? [];
  problem.replaceChildren(answer.message ?? "");
  if (answer.error) showSyntaxError(text, answer.error);
  showMethods(methods, found);
  const count = `${answer.more ? "The first " : ""}${found.length} method${found.length === 1 ? "" : "s"}.`;
  statusLine.textContent = answer.message ? "" : found.length ? count : "Found no method with a body.";
}

editor.onsubmit = (event) => {
  event.preventDefault();
  suggest();
};
source.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.requestSubmit();
};
suggest();
