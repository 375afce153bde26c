const [editor, source, language, target, statusLine, problem, methods] =
  ["editor", "source", "language", "target", "status", "problem", "methods"].map((id) => document.getElementById(id));
const languages = [...language.options].filter((option) => option.value in SAMPLES);
const STORAGE_KEY = "code2seq demo 1"; // its number is the version of what is stored
const QUOTED_LETTERS = 80; // on each side of a syntax error
let latest = 0; // the number of the newest request
let asked = null; // the code of that request
let answered = null; // the code that the results are for, and what the status line said of it

// The tab keeps the code through a reload and through Back. A browser may refuse to store it.
function save() {
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify({ source: source.value, language: language.value, target: target.value }));
  } catch {
    // The demo works without it.
  }
}

function saved() {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY)) ?? {};
  } catch {
    return {};
  }
}

function goTo(line, before) {
  const lines = source.value.split("\n");
  const offset = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, before.length);
  source.focus();
  source.setSelectionRange(offset, offset + 1);
  // Setting the selection does not scroll. The editor does not wrap, and its letters are equally wide.
  const style = getComputedStyle(source), ruler = element("canvas", {}).getContext("2d");
  ruler.font = `${style.fontSize} ${style.fontFamily}`;
  source.scrollTop = line * parseFloat(style.lineHeight) - source.clientHeight / 2;
  source.scrollLeft = ruler.measureText(before.replaceAll("\t", "    ")).width - source.clientWidth / 2;
  reveal([source]);
}

function readAs(option) {
  return button({}, () => {
    // With one language there is no menu to undo the choice, so it holds for this request only.
    if (!language.hidden) language.value = option.value;
    suggest(option.value);
  }, `Read it as ${option.text}`);
}

function languageOf(answer) {
  const doubt = answer.looksLike ? `, but looks like ${answer.looksLike}` : answer.isCode ? "" : ", but does not look like code";
  const fitting = languages.filter((option) => option.text === answer.looksLike);
  const unread = answer.looksLike && !fitting.length ? ", which the model does not read" : "";
  return [`It was read as ${answer.language}${doubt}${unread}. `, ...fitting.map(readAs)];
}

function syntaxErrorOf(text, answer) {
  const { line, column, message } = answer.error;
  const letters = Array.from(text.split("\n")[line - 1] ?? "");
  const before = letters.slice(0, column - 1), after = letters.slice(column, column + QUOTED_LETTERS);
  return [
    button({ class: "link" }, () => goTo(line, before.join("")), message),
    ". ", ...languageOf(answer),
    element("pre", {}, before.slice(-QUOTED_LETTERS).join("").trimStart(), element("mark", {}, letters[column - 1] ?? " "), after.join("")),
  ];
}

function questionOf(question) {
  return [element("p", {}, question), element("p", { class: "controls" }, languages.map(readAs))];
}

async function ask(text, chosen) {
  if (!text.trim()) return { message: "Paste or type some code first." };
  if (new Blob([text]).size > MAX_BYTES) return { message: TOO_LARGE };
  try {
    const reply = await fetch("explain", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ source: text, language: chosen, target: target.hidden ? undefined : target.value }),
    });
    return await reply.json().catch(() => ({ message: `The server refused the code: ${reply.statusText}.` }));
  } catch {
    return { message: "The server does not answer. Is the demo still running?" };
  }
}

function summaryOf(answer) {
  if (answer.message || answer.question) return "";
  if (!answer.methods.length && (answer.error || answer.looksLike || !answer.isCode)) return `No method could be read as ${answer.language}.`;
  if (!answer.methods.length) return `This is ${answer.language} with nothing to ${answer.hasSentences ? "describe" : "name"}: only methods with a body count, and no constructors.`;
  const findings = answer.methods.filter((method) => method.finding).length;
  const review = findings ? ` Review doubts ${counted(findings, "name")}.` : "";
  const withheld = answer.methods.filter(hasNoSureSentence).length;
  const unsure = withheld ? ` No sure sentence for ${answer.methods.length > 1 ? `${withheld} of them` : "it"}.` : "";
  return `${counted(answer.methods.length, "method")} ${answer.looksLike ? "read as" : "in"} ${answer.language}.${review}${unsure}`;
}

function showStatus() {
  const isStale = answered.text !== source.value;
  methods.classList.toggle("stale", isStale);
  statusLine.textContent = isStale ? "The code has changed. Press Suggest." : answered.summary;
}

async function suggest(chosen = language.value) {
  const turn = ++latest, text = source.value;
  asked = text;
  save();
  answered = null;
  statusLine.textContent = "Working…";
  const answer = await ask(text, chosen);
  if (turn !== latest) return;
  problem.replaceChildren(answer.message ?? "");
  if (answer.question) problem.append(...questionOf(answer.question));
  if (answer.error) problem.append(...syntaxErrorOf(text, answer));
  else if (answer.looksLike) problem.append(...languageOf(answer));
  if (answer.notes?.length) problem.append(element("ul", {}, answer.notes.map((note) => element("li", {}, note))));
  problem.hidden = !problem.textContent;
  methods.classList.toggle("sentences", Boolean(answer.hasSentences));
  showMethods(methods, answer.methods ?? []);
  answered = { text, summary: summaryOf(answer) };
  showStatus();
}

editor.onsubmit = (event) => {
  event.preventDefault();
  if (source.value !== asked) history.replaceState(null, "", location.pathname); // New code starts at its first method.
  suggest();
};
source.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.requestSubmit();
};
source.oninput = () => {
  save();
  if (answered) showStatus();
};
language.onchange = () => {
  const holdsSample = !source.value.trim() || Object.values(SAMPLES).includes(source.value);
  if (holdsSample && language.value in SAMPLES) source.value = SAMPLES[language.value];
  editor.requestSubmit();
};
target.onchange = () => editor.requestSubmit();

const before = saved();
source.value = before.source || SAMPLES[languages[0].value];
if (!language.hidden && before.language in SAMPLES) language.value = before.language;
if (before.target === "doc") target.value = before.target;
suggest();
