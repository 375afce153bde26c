// Small helpers. Users' text only ever becomes text nodes.

const SVG_TAGS = new Set(["svg", "g", "path", "rect", "text", "title"]);
const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };

function percent(share) {
  if (share < 0.005) return "<1%";
  return share < 0.995 ? `${Math.round(100 * share)}%` : ">99%";
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A child that is null, false or empty is left out.
function element(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}

function button(attributes, onClick, ...children) {
  const node = element("button", { type: "button", ...attributes }, ...children);
  node.onclick = onClick;
  return node;
}

function phrase(parts) {
  return element("span", { class: "phrase" }, parts.map(([text, isCode]) => (isCode ? element("code", {}, text) : text)));
}

// Shows which of a group of buttons is chosen, if any. Tab stops only once in the group.
function press(buttons, chosen) {
  buttons.forEach((one, index) => {
    one.setAttribute("aria-pressed", index === chosen);
    one.tabIndex = index === Math.max(chosen, 0) ? 0 : -1;
  });
}

// The arrow keys, Home and End choose another button of the group.
function moveByKeys(group) {
  group.onkeydown = (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const buttons = [...group.querySelectorAll("button:not([hidden])")];
    let index;
    if (event.key in STEPS) index = buttons.indexOf(event.target) + STEPS[event.key];
    else if (event.key === "Home") index = 0;
    else if (event.key === "End") index = buttons.length - 1;
    else return;
    event.preventDefault();
    if (!buttons[index] || buttons[index] === event.target) return;
    buttons[index].focus({ preventScroll: true });
    buttons[index].click();
  };
  return group;
}

// Scrolls the page as little as it can to show the nodes. If not all fit, the earlier ones win.
function reveal(nodes) {
  const margin = 8, room = document.documentElement.clientHeight - 2 * margin;
  let top = Infinity, bottom = -Infinity;
  for (const node of nodes) {
    const box = node.getBoundingClientRect();
    if (Math.max(bottom, box.bottom) - Math.min(top, box.top) > room) continue;
    [top, bottom] = [Math.min(top, box.top), Math.max(bottom, box.bottom)];
  }
  if (top < margin) scrollBy(0, top - margin);
  else if (bottom > room + margin) scrollBy(0, bottom - room - margin);
}

// The look of a path's line. A `mark` is a path or a surrounding, with its rank in its list.
function strokeOf(mark) {
  return { class: `route rank${mark.rank}`, "stroke-width": 1.5 + 2 * mark.weight };
}
