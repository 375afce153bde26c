// The part of a syntax tree that the marks touch. It grows downwards where it has the room, and is
// otherwise an outline with a node on each row. Either is scaled down to fit its panel.

const LETTER = 7.3, PADDING = 12, MOST_LETTERS = 22; // of a node's label
const LEAST_SCALE = 0.85;

// The nodes to draw, as a map from each to its children. The root is the only child of -1.
function branchesOf(tree, wanted) {
  const below = new Map();
  for (const start of wanted) {
    for (let node = start; node >= 0; node = tree[node].parent) {
      const parent = tree[node].parent;
      below.set(parent, (below.get(parent) ?? new Set()).add(node));
    }
  }
  // A node that only leads on to one other is passed over.
  const next = (start) => {
    let node = start;
    while (!wanted.has(node) && below.get(node).size === 1) [node] = below.get(node);
    return node;
  };
  const branches = new Map([[-1, null]]);
  for (const node of branches.keys()) {
    const children = [...(below.get(node) ?? [])].sort((a, b) => a - b).map(next);
    branches.set(node, children);
    for (const child of children) branches.set(child, null);
  }
  return branches;
}

function boxOf(node, room) {
  const letters = Array.from(node.label), most = Math.max(Math.floor((room - PADDING) / LETTER), 2);
  const label = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : node.label;
  return { label, width: LETTER * Array.from(label).length + PADDING };
}

// In both layouts, a box's `x` and `y` are its middle, and lines meet it at `joint`.
function downwards(tree, branches) {
  const boxes = new Map();
  let right = 4, height = 0;
  const place = (node, depth) => {
    const box = boxOf(tree[node], LETTER * MOST_LETTERS + PADDING), left = right;
    const xs = branches.get(node).map((child) => place(child, depth + 1));
    const x = Math.max(left + box.width / 2, xs.length ? (xs[0] + xs.at(-1)) / 2 : 0), y = 16 + 42 * depth;
    right = Math.max(right, x + box.width / 2 + 6);
    height = Math.max(height, y + 16);
    boxes.set(node, { ...box, x, y, joint: x });
    return x;
  };
  place(branches.get(-1)[0], 0);
  return { boxes, width: right, height, between: (upper, lower) => [[upper.x, upper.y], [lower.x, lower.y]] };
}

function outline(tree, branches, room) {
  const rows = [];
  const list = (node, depth) => {
    rows.push([node, depth]);
    for (const child of branches.get(node)) list(child, depth + 1);
  };
  list(branches.get(-1)[0], 0);
  const deepest = Math.max(1, ...rows.map(([, depth]) => depth));
  const indent = Math.min(34, (0.6 * room) / deepest);
  const boxes = new Map(rows.map(([node, depth], row) => {
    const left = 4 + indent * depth, box = boxOf(tree[node], room - left - 4);
    return [node, { ...box, x: left + box.width / 2, y: 14 + 24 * row, joint: left + Math.min(12, indent / 2) }];
  }));
  const between = (upper, lower) => [[upper.joint, upper.y], [upper.joint, lower.y], [lower.joint, lower.y]];
  return { boxes, width: room, height: 24 * rows.length + 4, between };
}

// Returns null if nothing that is marked is in the tree. `room` has a width and a height in pixels.
function drawTree(tree, marks, origins, room) {
  const paths = marks.filter((mark) => mark.route.length);
  if (!paths.length) return null;
  const branches = branchesOf(tree, new Set([...paths.flatMap((path) => path.route), ...origins.filter((leaf) => leaf in tree)]));
  const scaleOf = ({ width, height }) => Math.min(1, room.width / width, room.height / height);
  const wide = downwards(tree, branches), tall = outline(tree, branches, room.width);
  const layout = scaleOf(wide) >= Math.min(LEAST_SCALE, scaleOf(tall)) ? wide : tall;
  const { boxes, width, height, between } = layout, scale = scaleOf(layout);
  const picture = element("svg", {
    width: width * scale, height: height * scale, viewBox: `0 0 ${width} ${height}`,
    role: "img", "aria-label": "The paths on the syntax tree",
  });
  const edge = (upper, lower, shift) =>
    `M${between(boxes.get(upper), boxes.get(lower)).map(([x, y]) => `${x + shift},${y - shift}`).join(" L")}`;

  for (const parent of boxes.keys()) {
    for (const child of branches.get(parent)) {
      picture.append(element("path", { class: tree[child].parent === parent ? "edge" : "edge skips", d: edge(parent, child, 0) }));
    }
  }
  for (const path of paths.reverse()) {
    // A parent's number is below its child's.
    const steps = path.route.slice(1).map((node, index) => [node, path.route[index]].sort((a, b) => a - b));
    const d = steps.map(([upper, lower]) => edge(upper, lower, 3.5 * paths.indexOf(path) - 1.75 * (paths.length - 1))).join(" ");
    picture.append(element("path", { ...strokeOf(path), d }));
  }
  for (const [node, box] of boxes) {
    const group = element(
      "g", {}, element("title", {}, tree[node].label),
      element("rect", { x: box.x - box.width / 2, y: box.y - 10, width: box.width, height: 20, rx: 6 }),
      element("text", { x: box.x, y: box.y + 4 }, box.label),
    );
    group.classList.toggle("leaf", tree[node].isLeaf);
    group.classList.toggle("masked", tree[node].isHidden);
    group.classList.toggle("copied-from", origins.includes(node));
    picture.append(group);
  }
  return picture;
}
