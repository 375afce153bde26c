"use strict";
// Draws explanations. Users' text only ever becomes text nodes.

const SVG_TAGS = new Set(["svg", "path", "rect", "text", "line", "circle", "title"]);
const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

function element(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function strokeOf(paths, rank) {
  return { class: `route rank${rank}`, "stroke-width": 1.5 + (3.5 * paths[rank].attention) / paths[0].attention };
}

function drawArcs(code, overlay, paths) {
  overlay.replaceChildren();
  for (const leaf of code.querySelectorAll(".end")) leaf.classList.remove("end");
  const origin = code.getBoundingClientRect();
  paths.forEach((path, rank) => {
    const leaves = [path.nodes[0], path.nodes.at(-1)].map((node) => code.querySelectorAll(`[data-node="${node}"]`));
    if (leaves.some((pieces) => !pieces.length)) return;
    const [[x1, y1], [x2, y2]] = leaves.map((pieces) => {
      pieces.forEach((piece) => piece.classList.add("end"));
      const box = pieces[0].getClientRects()[0] ?? origin;
      return [box.left + box.width / 2 - origin.left + 4 * rank - 6, box.top - origin.top];
    });
    const top = Math.min(y1, y2) - 14 - 4 * rank;
    overlay.prepend(
      element("path", { ...strokeOf(paths, rank), d: `M${x1},${y1} C${x1},${top} ${x2},${top} ${x2},${y2}` }),
      ...[[x1, y1], [x2, y2]].map(([cx, cy]) => element("circle", { class: `dot rank${rank}`, cx, cy, r: 3 })),
    );
  });
}

function drawTree(tree, paths) {
  const shown = new Set(paths.flatMap((path) => path.nodes));
  for (const node of shown) if (tree[node].parent >= 0) shown.add(tree[node].parent);
  const childrenOf = (parent) => [...shown].filter((node) => tree[node].parent === parent).sort((a, b) => a - b);
  const labelOf = (node) => {
    const { label, text } = tree[node];
    const letters = Array.from(label === "Class" && text ? `class ${text}` : text || label);
    return letters.length > 22 ? `${letters.slice(0, 21).join("")}…` : letters.join("");
  };
  const widthOf = (node) => 7.3 * labelOf(node).length + 14;
  const places = new Map();
  let right = 4, bottom = 0;
  const place = (node, depth) => {
    const left = right, xs = childrenOf(node).map((child) => place(child, depth + 1));
    const x = Math.max(left + widthOf(node) / 2, xs.length ? (xs[0] + xs.at(-1)) / 2 : 0);
    right = Math.max(right, x + widthOf(node) / 2 + 10);
    bottom = Math.max(bottom, 18 + 44 * depth);
    places.set(node, [x, 18 + 44 * depth]);
    return x;
  };
  childrenOf(-1).forEach((root) => place(root, 0));
  const picture = element("svg", { width: right, height: bottom + 20, role: "img", "aria-label": "The paths on the syntax tree" });
  for (const [node, [x1, y1]] of places) {
    const [x2, y2] = places.get(tree[node].parent) ?? [x1, y1];
    picture.append(element("line", { x1, y1, x2, y2 }));
  }
  for (let rank = paths.length - 1; rank >= 0; rank--) {
    const points = paths[rank].nodes.map((node) => places.get(node)).map(([x, y]) => `${x + 5 * rank - 7},${y + 3 * rank - 4}`);
    if (points.length) picture.append(element("path", { ...strokeOf(paths, rank), d: `M${points.join(" L")}` }));
  }
  for (const [node, [x, y]] of places) {
    const width = widthOf(node), kind = tree[node].text ? "leaf" : "inner";
    picture.append(
      element("rect", { class: kind, x: x - width / 2, y: y - 11, width, height: 22, rx: 6 }),
      element("text", { x, y: y + 4 }, labelOf(node)),
    );
  }
  return picture;
}

function methodView(method) {
  const overlay = element("svg", { "aria-hidden": "true" });
  const pieces = method.pieces.map(([text, style, node]) => element("span", { class: style, "data-node": node }, text));
  const code = element("pre", { class: "code" }, ...pieces, overlay);
  const tree = element("div", { class: "panel tree", tabindex: 0 });
  const list = element("ol", { class: "paths" });
  let chosen = 0;
  const buttons = method.words.map((word, index) => {
    const origin = word.copied >= 0.5 ? "copied" : "generated";
    const button = element("button", { type: "button" }, element("b", {}, word.word), element("small", {}, `${percent(word.probability)} ${origin}`));
    button.onclick = button.onfocus = () => choose(index);
    button.onkeydown = (event) => buttons[index + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)]?.focus();
    return button;
  });
  function choose(index) {
    chosen = index;
    const paths = method.words[index]?.paths ?? [];
    buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === index));
    drawArcs(code, overlay, paths);
    tree.replaceChildren(drawTree(method.tree, paths));
    list.replaceChildren(...paths.map((path, rank) => element(
      "li", { class: `rank${rank}` }, element("b", {}, percent(path.attention)), ` ${path.left} `,
      element("span", { class: "quiet" }, path.path.replaceAll("|", " › ")), ` ${path.right}`,
    )));
  }
  new ResizeObserver(() => code.isConnected && choose(chosen)).observe(code);
  const suggestions = method.predictions.map(({ text, probability }) =>
    element("li", {}, element("code", {}, text), " ", element("span", { class: "quiet" }, percent(probability))));
  const place = method.file === "<string>" ? `line ${method.line}` : `${method.file}:${method.line}`;
  return element(
    "section", { class: "method" },
    element("h2", {}, method.name, " ", element("small", {}, place)),
    element("ol", { class: "suggestions", "aria-label": "Suggestions" }, ...suggestions),
    element("div", { class: "words", role: "group", "aria-label": "Words of the best suggestion" }, ...buttons),
    element("div", { class: "panels" }, element("div", { class: "panel", tabindex: 0 }, code), tree),
    list,
  );
}

function showMethods(container, methods) {
  container.replaceChildren(...methods.map(methodView));
}
