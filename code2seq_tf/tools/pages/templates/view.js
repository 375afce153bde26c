"use strict";
{% include "dom.js" %}
{% include "code.js" %}
{% include "tree.js" %}
{% include "method.js" %}
// Shows one method at a time, beside a list of them all. The address keeps which one is open.

const legend = document.querySelector(".legend");
const FEW_METHODS = 8; // a longer list can be searched

function entryOf(method, onClick) {
  const [best, , isUnsure] = method.suggestions[0] ?? [];
  const isWithheld = hasNoSureSentence(method);
  const suggested = best && (best === method.name ? ", the same name" : ` → ${best}`);
  return button(
    {}, onClick, method.name,
    method.finding && element("span", { class: "flag" }, "review"),
    method.errorLine > 0 && element("span", { class: "flag" }, "syntax error"),
    isUnsure && !isWithheld && element("span", { class: "flag" }, "unsure"),
    element("small", {}, `line ${method.line}`, isWithheld ? ", no sure sentence" : suggested),
  );
}

function listOf(methods, entries) {
  const list = moveByKeys(element("div", { class: "panel list" }));
  const hasFiles = methods.some((method) => method.file !== methods[0].file);
  const headings = new Map(); // by file
  methods.forEach(({ file, fileName }, index) => {
    if (hasFiles && !headings.has(file)) {
      headings.set(file, element("p", { class: "file", title: file }, fileName));
      list.append(headings.get(file));
    }
    list.append(entries[index]);
  });
  const count = element("h3", { role: "status" }, counted(methods.length, "method"));
  const search = element("input", { type: "search", placeholder: "Find a method", "aria-label": "Find a method" });
  search.hidden = methods.length <= FEW_METHODS;
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase(), files = new Set();
    entries.forEach((entry, index) => {
      const heading = headings.get(methods[index].file)?.textContent ?? "";
      entry.hidden = !`${heading} ${entry.textContent}`.toLowerCase().includes(wanted);
      if (!entry.hidden) files.add(methods[index].file);
    });
    for (const [file, heading] of headings) heading.hidden = !files.has(file);
    const found = entries.filter((entry) => !entry.hidden);
    if (found.length && !found.some((entry) => entry.tabIndex === 0)) found[0].tabIndex = 0;
    count.textContent = (wanted ? `${found.length} of ` : "") + counted(methods.length, "method");
  };
  search.onkeydown = (event) => {
    if (event.key === "Enter") entries.find((entry) => !entry.hidden)?.click();
  };
  return element("nav", { "aria-label": "Methods" }, count, search, list);
}

// Scrolls only the list, and not the page.
function scrollToEntry(entry) {
  const list = entry.parentElement, lowest = entry.offsetTop + entry.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), entry.offsetTop);
}

function showMethods(container, methods) {
  container.replaceChildren();
  if (!methods.length) return;
  const entries = methods.map((method, index) => entryOf(method, () => {
    open(index);
    history.replaceState(null, "", `#${index + 1}`);
    reveal([...container.querySelectorAll(".method h2, .words, .source")]);
  }));
  if (methods.length > 1) container.append(listOf(methods, entries));
  let shown = container.appendChild(element("div", {}));
  container.append(legend);

  function open(index, method = methods[index]) {
    const view = methodView(method, () => {
      open(index, { ...method, hidesUnsure: false });
      shown.querySelector(".suggestions").focus();
    });
    shown.replaceWith(view.node);
    shown = view.node;
    view.start();
    press(entries, index);
    if (entries[index].isConnected) scrollToEntry(entries[index]);
  }

  onhashchange = () => {
    const index = Number(location.hash.slice(1)) - 1;
    if (shown.isConnected) open(index in methods ? index : 0);
  };
  onhashchange();
}
