// The reference for JavaScript and TypeScript in accounting.py, which describes what it reads and
// writes. TypeScript's compiler parses a source. JavaScript that it refuses goes to Flow's parser.
const fs = require("fs");
const flow = require("flow-parser");
const ts = require("typescript");

const Kind = ts.SyntaxKind;
const NOT_NAMES = ["module.exports", "exports.default"];

// How to read the nodes of each parser. `target` is what a node binds its child to.
const TYPESCRIPT = {
  children(node) {
    const found = [];
    ts.forEachChild(node, (child) => void found.push(child));
    return found;
  },
  isFunction: (node) => ts.isFunctionLike(node) && node.body && node.kind !== Kind.Constructor,
  isCast: (node) => ts.isOuterExpression(node),
  isCall: (node, child) => ts.isCallExpression(node) && node.expression !== child,
  target(node, child) {
    if (ts.isBinaryExpression(node) && node.operatorToken.kind === Kind.EqualsToken) {
      return node.right === child && node.left;
    }
    const binders = [Kind.VariableDeclaration, Kind.PropertyAssignment, Kind.PropertyDeclaration];
    return binders.includes(node.kind) && node.initializer === child && node.name;
  },
  ownName: (node) => node.name,
  word: (node) => (ts.isPropertyAccessExpression(node) ? node.name.text : ts.isMemberName(node) && node.text),
  span: (node) => [node.pos, node.end],
};

const FLOW = {
  children(node) {
    const { parent, tokens, comments, docblock, ...parts } = node;
    return Object.values(parts).flat().filter((child) => child?.type && child.range);
  },
  isFunction: (node) => /^(Function|Component|Hook)Declaration$|FunctionExpression$/.test(node.type),
  isCast: (node) => ["TypeCastExpression", "AsExpression"].includes(node.type),
  isCall: (node, child) => node.type === "CallExpression" && node.callee !== child,
  target(node, child) {
    if (node.type === "AssignmentExpression") return node.operator === "=" && node.left;
    return (node.init === child && node.id) || (node.value === child && !node.computed && node.key);
  },
  ownName: (node) => node.id,
  word(node) {
    if (node.type === "MemberExpression") return !node.computed && FLOW.word(node.property);
    return node.type === "PrivateIdentifier" ? `#${node.name}` : node.name;
  },
  span: (node) => node.range,
};

// A function goes by the name that it is bound to, or else by its own. One that has neither, and is
// an argument of a call that is bound to a name, goes by that name after a question mark.
function nameOf(node, ancestors, syntax, source) {
  const own = syntax.ownName(node) && syntax.word(syntax.ownName(node));
  let mark = "";
  for (const parent of ancestors.toReversed()) {
    const target = syntax.target(parent, node);
    if (target && !NOT_NAMES.includes(source.slice(...syntax.span(target)).trim().split(/\s/).pop())) {
      return syntax.word(target) ? mark + syntax.word(target) : own;
    }
    if (syntax.isCall(parent, node)) mark = "?";
    if (own || !(syntax.isCall(parent, node) || syntax.isCast(parent))) break;
    node = parent;
  }
  return own;
}

function functions(node, ancestors, syntax, source) {
  const name = syntax.isFunction(node) && nameOf(node, ancestors, syntax, source);
  const found = [];
  if (name && name !== "constructor") {
    found.push(name, source.slice(0, syntax.span(node)[1]).split("\n").length);
  }
  const around = [...ancestors.slice(-9), node];
  return found.concat(...syntax.children(node).map((child) => functions(child, around, syntax, source)));
}

function describe(source, isJavaScript) {
  if (!(isJavaScript && source.includes("@flow"))) {
    for (const name of isJavaScript ? ["a.jsx"] : ["a.ts", "a.tsx"]) {
      const file = ts.createSourceFile(name, source, ts.ScriptTarget.Latest);
      if (!file.parseDiagnostics.length) return ["valid", ...functions(file, [], TYPESCRIPT, source)];
    }
  }
  try {
    if (isJavaScript) return ["valid", ...functions(flow.parse(source, { flow: "all" }), [], FLOW, source)];
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  return ["invalid"];
}

function read(size) {
  const data = Buffer.alloc(size);
  for (let done = 0; done < size; ) {
    const count = fs.readSync(0, data, done, size - done);
    if (!count) process.exit();
    done += count;
  }
  return data;
}

for (;;) {
  const source = read(read(4).readUInt32BE()).toString();
  fs.writeFileSync(1, describe(source, process.argv[2] === "javascript").join(" ") + "\n");
}
