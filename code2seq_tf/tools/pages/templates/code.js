// A method's code with line numbers. Lines far from every mark are folded away. A line from elsewhere
// in its file is shown while it has a mark. A leaf here is anything that can be marked.

const SHORT_METHOD = 12; // lines, which are never folded
const MOST_LINES = 13; // above this many, a marked line is shown without its neighbours
const NARROW = 460; // pixels, below which lines wrap so much that neighbours cost too much room

const lineOf = ({ line, depth }, spans) => element("div", { class: "line", "data-line": line }, element("code", { style: `--depth: ${depth}` }, spans));

// The method in another file after which the best suggestion is named.
function twinView({ name, place, lines }) {
  const rows = lines.map((row) => lineOf(row, row.pieces.map(([text, style]) => element("span", { class: style }, text))));
  const attributes = { class: "panel code", style: `--digits: ${String(lines.at(-1).line).length}`, tabindex: 0, role: "group", "aria-label": `The code of ${name}` };
  return element("div", { class: "twin" }, element("h3", {}, `The twin, at ${place}`), element("div", attributes, rows));
}

function codeView(method) {
  const overlay = element("svg", { "aria-hidden": "true" });
  const spansOf = new Map(), rowOf = new Map(); // by leaf
  const rowFor = (row) => {
    const spans = row.pieces.map(([text, style, leaves]) => {
      const span = element("span", { class: style, "data-style": style }, text);
      if (style === "unseen") span.title = "The model cannot see this name.";
      for (const leaf of leaves) spansOf.set(leaf, [...(spansOf.get(leaf) ?? []), span]);
      return span;
    });
    return lineOf(row, spans);
  };
  const rows = method.lines.map(rowFor), others = method.elsewhere.map(rowFor);
  method.lines.forEach(({ pieces }, row) => {
    for (const leaf of pieces.flatMap(([, , leaves]) => leaves)) if (!rowOf.has(leaf)) rowOf.set(leaf, row);
  });
  const isAbove = (row) => Number(row.dataset.line) <= method.firstLine;
  const digits = String(Math.max(method.firstLine + rows.length, ...method.elsewhere.map(({ line }) => line))).length;
  const panel = element(
    "div", { class: "panel code", style: `--digits: ${digits}`, tabindex: 0, role: "group", "aria-label": "The method's code" }, overlay,
    element("div", { class: "elsewhere above" }, others.filter(isAbove)), rows,
    element("div", { class: "elsewhere below" }, others.filter((row) => !isAbove(row))),
  );
  const toggle = button({ class: "link unfold" }, () => {
    showsAll = !showsAll;
    opened.clear();
    layOut();
  });
  const opened = new Set(); // the rows of folds that the reader has opened
  let marks = [], origins = [], showsAll = false;

  function wantedRows() {
    if (showsAll || rows.length <= SHORT_METHOD) return new Set(rows.keys());
    const leaves = [...origins, ...marks.flatMap((mark) => mark.leaves)];
    const marked = leaves.filter((leaf) => rowOf.has(leaf)).map((leaf) => rowOf.get(leaf));
    if (!rowOf.size) return new Set(rows.keys()); // This parser does not say where leaves are.
    const heading = method.line - method.firstLine;
    const near = new Set([heading, ...marked.flatMap((row) => [row - 1, row, row + 1])]);
    const hasRoom = near.size + others.filter((row) => !row.hidden).length <= MOST_LINES && panel.clientWidth >= NARROW;
    return new Set([...(hasRoom ? near : [heading, ...marked]), ...opened]);
  }

  function fold(first, last) {
    const open = () => {
      for (let row = first; row <= last; row++) opened.add(row);
      layOut();
    };
    rows[first].before(button({ class: "fold", tabindex: -1 }, open, `⋯ ${counted(last - first + 1, "line")}`));
  }

  function layOut() {
    const wanted = wantedRows();
    const isFolded = (row) => row >= 0 && row < rows.length && !wanted.has(row);
    for (const old of panel.querySelectorAll(".fold")) old.remove();
    let first = 0;
    rows.forEach((node, row) => {
      if (!isFolded(row - 1)) first = row;
      // A fold of one line would save nothing.
      node.hidden = isFolded(row) && (isFolded(row - 1) || isFolded(row + 1));
      if (node.hidden && !isFolded(row + 1)) fold(first, row);
    });
    toggle.hidden = !showsAll && !panel.querySelector(".fold");
    toggle.textContent = showsAll ? "Show only the marked lines" : `Show all ${rows.length} lines`;
    drawArcs();
  }

  function drawArcs() {
    const corner = overlay.getBoundingClientRect();
    const paths = marks.filter((mark) => mark.route.length && mark.leaves.every((leaf) => spansOf.has(leaf)));
    overlay.replaceChildren(...paths.reverse().map((path) => {
      const [from, to] = path.leaves.map((leaf) => spansOf.get(leaf)[0].getClientRects()[0] ?? corner);
      const [x1, x2] = [from, to].map((box) => box.left + box.width / 2 - corner.left + 3 * path.rank - 4);
      const y2 = to.top - corner.top;
      if (to.top - from.top < from.height) {
        const peak = y2 - 9 - 2 * path.rank;
        return element("path", { ...strokeOf(path), d: `M${x1},${y2} C${x1},${peak} ${x2},${peak} ${x2},${y2}` });
      }
      const y1 = from.bottom - corner.top, middle = (y1 + y2) / 2;
      return element("path", { ...strokeOf(path), d: `M${x1},${y1} C${x1},${middle} ${x2},${middle} ${x2},${y2}` });
    }));
  }

  // Marks the leaves, and returns their spans with the most important first.
  function show(newMarks, newOrigins) {
    [marks, origins] = [newMarks, newOrigins];
    opened.clear();
    const spansAt = (leaves) => leaves.flatMap((leaf) => spansOf.get(leaf) ?? []);
    for (const span of spansAt([...spansOf.keys()])) span.className = span.dataset.style;
    for (const mark of marks) {
      for (const span of spansAt(mark.leaves)) if (!span.matches(".end")) span.classList.add("end", `rank${mark.rank}`);
    }
    for (const span of spansAt(origins)) span.classList.add("origin");
    for (const row of others) row.hidden = !row.querySelector(".end, .origin");
    layOut();
    return spansAt([...origins, ...marks.flatMap((mark) => mark.leaves)]);
  }

  const key = element(
    "p", { class: "key quiet" },
    element("span", {}, element("code", { class: "origin" }, "abc"), " copied from here"),
    element("span", {}, element("code", { class: "end" }, "abc"), " looked at"),
    method.hidesName && element("span", {}, element("code", { class: "unseen" }, "abc"), " hidden from the model"),
  );
  const node = element("div", {}, element("h3", {}, "Code", toggle), key, panel, method.twin?.lines.length > 0 && twinView(method.twin));
  node.hidden = !rows.length;
  return { node, show, layOut };
}
