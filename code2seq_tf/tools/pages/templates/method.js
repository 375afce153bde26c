// One method: its suggestions, and the evidence for the word of the best one that is chosen.

const FACTS_SHOWN = 3; // beside those among the most attended contexts
const LEAST_ATTENTION = 0.02; // of a surrounding that counted
const LEAST_TREE_HEIGHT = 420, TREE_MARGINS = 60; // pixels

// The demo keeps unsure doc sentences back until they are asked for.
const hasNoSureSentence = (method) => Boolean(method.hidesUnsure && method.suggestions[0]?.[2]);

function unsureOf(method, onReveal) {
  const count = method.suggestions.filter(([, , isUnsure]) => isUnsure).length;
  if (!method.hidesUnsure || !count) return null;
  const hasNone = hasNoSureSentence(method);
  return element(
    "p", { class: "unsure" }, hasNone && "The model has no sure sentence for this method. Its best guess is likely to be false. ",
    button({ class: "link" }, onReveal, hasNone ? "Show it anyway" : `Show ${counted(count, "unsure sentence")}`),
  );
}

function headingOf(method, onReveal) {
  const place = method.fileName ? `${method.fileName}, line ${method.line}` : `line ${method.line}`;
  const isWithheld = hasNoSureSentence(method);
  const shown = method.suggestions.filter(([, , isUnsure]) => !(isUnsure && method.hidesUnsure));
  const suggestions = shown.map(([text, probability, isUnsure]) => element(
    "li", {}, element("code", {}, text), " ", element("span", { class: "quiet" }, percent(probability)),
    isUnsure && element("span", { class: "flag" }, "unsure"),
  ));
  return [
    element("h2", {}, method.name ? ["Suggestions for ", element("code", {}, method.name), " "] : "Suggestions ", element("small", { title: method.file }, place)),
    method.errorLine > 0 && element("p", { class: "warning syntax" }, `This method has a syntax error at line ${method.errorLine}, so the model may have misread it.`),
    method.finding && element("p", { class: "warning finding" }, element("b", {}, "Review: "), method.finding),
    !isWithheld && element("ol", { class: "suggestions", "aria-label": "Suggestions", tabindex: -1 }, suggestions),
    unsureOf(method, onReveal),
    !isWithheld && element(
      "p", { class: "quiet" }, method.twin && `The first is named after its twin, a like method at ${method.twin.place}. `,
      method.hidesName && "The model cannot see the present name. ",
      method.words.length ? "Choose a word to see where it came from." : "The model has no suggestion.",
    ),
  ];
}

function originOf(word, twin) {
  const [first, ...rest] = word.origins, name = element("b", {}, word.word);
  const sourceOf = (origin) => {
    const source = phrase(origin.phrase), quotes = [...source.querySelectorAll("code")];
    const holder = quotes.find((quote) => quote.textContent.toLowerCase().replace(/\P{L}/gu, "") === origin.letters);
    (holder ?? quotes[0])?.classList.add("origin");
    return source;
  };
  if (word.fromTwin) {
    const role = word.fromTwin === "kept" ? " came from the name of the twin, " : " adapts to this body the name of the twin, ";
    const credit = [name, role, element("code", { class: "origin" }, twin.name), "."];
    if (word.isCopied && first) return [...credit, " The model alone would copy it from ", sourceOf(first), `, and finds it ${percent(word.probability)} likely.`];
    return credit;
  }
  if (word.isCopied && first) {
    const others = rest.flatMap((origin) => [" It also came from ", sourceOf(origin), ` (${percent(origin.share)}).`]);
    return [name, " was copied from ", sourceOf(first), `. That gave ${percent(first.share)} of its probability.`, ...others];
  }
  const partly = first && word.copied >= 0.1
    ? [` Copying gave ${percent(word.copied)} of its probability, chiefly from `, phrase(first.phrase), "."]
    : [];
  return [name, " came from the model's vocabulary.", ...partly];
}

// The surroundings that are not among the word's contexts: first those that counted, then the rest.
function factsOf(method, word) {
  const listed = new Set(word.contexts.map((context) => context.fact));
  const facts = method.facts
    .map((fact, index) => ({ ...fact, attention: word.onFacts[index] }))
    .filter((_, index) => !listed.has(index))
    .sort((a, b) => b.attention - a.attention);
  if (!facts.length) return [];
  const count = Math.min(FACTS_SHOWN, facts.filter((fact) => fact.attention >= LEAST_ATTENTION).length);
  const list = (some) => element("ul", {}, some.map((fact) => element("li", {}, element("span", {}, percent(fact.attention)), phrase(fact.phrase))));
  const parts = [element("h3", {}, "Other surroundings")];
  if (facts.length <= FACTS_SHOWN) return [...parts, list(facts)];
  const rest = facts.slice(count);
  return [...parts, list(facts.slice(0, count)), element("details", {}, element("summary", {}, `${rest.length} that counted for less`), list(rest))];
}

function labelsOf(word) {
  if (word.fromTwin) return [element("small", { class: "origin" }, word.fromTwin === "kept" ? "from the twin" : "adapted")];
  return [
    element("small", {}, `${percent(word.probability)} likely`),
    element("small", { class: word.isCopied ? "origin" : "" }, word.isCopied ? "copied" : "vocabulary"),
  ];
}

function methodView(method, onReveal) {
  if (hasNoSureSentence(method)) return { node: element("section", { class: "method" }, headingOf(method, onReveal)), start() {} };
  const code = codeView(method);
  const wordButtons = method.words.map((word, index) => button({}, () => chooseWord(index, true), element("b", {}, word.word), labelsOf(word)));
  const words = moveByKeys(element("div", { class: "words", role: "group", "aria-label": "Words of the best suggestion" }, wordButtons));
  const source = element("p", { class: "source", "aria-live": "polite" });
  const contexts = moveByKeys(element("div", { class: "contexts", role: "group", "aria-label": "What the model looked at most" }));
  const facts = element("div", { class: "facts" });
  const tree = element("div", { class: "panel tree" });
  const treePart = element("div", {}, element("h3", {}, "The paths on the syntax tree"), tree);
  const evidence = element("div", {}, treePart, element("h3", {}, "What the model looked at most, by attention"), contexts, facts);
  let word = null, context = -1; // what is chosen

  function marked() {
    const marks = word.contexts.map((one, rank) => ({ ...one, rank, weight: one.attention / word.contexts[0].attention }));
    const origins = word.isCopied ? word.origins.flatMap((origin) => origin.leaves) : [];
    if (context < 0) return [marks, origins];
    return [[marks[context]], origins.filter((leaf) => marks[context].leaves.includes(leaf))];
  }

  // Beside the code, the tree must fit on one screen with the words above it.
  function roomForTree() {
    const isBeside = evidence.offsetLeft > code.node.offsetLeft;
    const height = innerHeight - (code.node.offsetTop - words.offsetTop) - TREE_MARGINS;
    return { width: evidence.clientWidth - 10, height: isBeside ? Math.max(height, LEAST_TREE_HEIGHT) : Infinity };
  }

  // While one path is chosen the panel keeps its height, or the list below would jump.
  function showTree() {
    tree.style.minHeight = context < 0 ? "" : `${tree.offsetHeight}px`;
    const picture = drawTree(method.tree, ...marked(), roomForTree());
    tree.replaceChildren(picture ?? element("p", { class: "quiet" }, "This is no path, so it is not on the tree."));
    if (context < 0) treePart.hidden = !picture;
  }

  function showMarks() {
    press([...contexts.children], context);
    showTree();
    return code.show(...marked());
  }

  function chooseWord(index, scrolls) {
    [word, context] = [method.words[index], -1];
    press(wordButtons, index);
    source.replaceChildren(...originOf(word, method.twin));
    facts.replaceChildren(...factsOf(method, word));
    contexts.replaceChildren(...word.contexts.map((one, rank) => button(
      { class: `rank${rank}` }, () => chooseContext(rank), element("b", {}, percent(one.attention)), phrase(one.phrase),
      element("span", { class: "raw" }, "Read as ", element("code", {}, one.raw)),
    )));
    const spans = showMarks();
    if (scrolls) reveal([...spans, source, wordButtons[index], tree]);
  }

  // Choosing the same one again shows them all.
  function chooseContext(rank) {
    context = rank === context ? -1 : rank;
    reveal([...showMarks(), contexts.children[rank], tree]);
  }

  const node = element("section", { class: "method" }, headingOf(method, onReveal), words, source, element("div", { class: "panels" }, code.node, evidence));
  evidence.hidden = !method.words[0]?.contexts.length;
  let width = 0;
  const observer = new ResizeObserver(() => {
    if (!node.isConnected) return observer.disconnect();
    if (node.clientWidth === width) return;
    width = node.clientWidth;
    // A change of size inside this callback would be reported as an error.
    requestAnimationFrame(() => {
      code.layOut();
      if (word) showTree();
    });
  });

  // The drawings need the node's width, so this is called once the node is in the page.
  function start() {
    width = node.clientWidth;
    observer.observe(node);
    if (method.words.length) chooseWord(0, false);
    else code.layOut();
  }
  return { node, start };
}
