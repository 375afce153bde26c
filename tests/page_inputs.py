"""Inputs for the tests of `explain` and the demo."""

import json
import os
import shutil
import time
from pathlib import Path

from code2seq_tf.inference import exports
from code2seq_tf.inference.explanation import (
    AttendedPath,
    Explanation,
    Fact,
    Origin,
    Passage,
    TreeNode,
    Word,
)
from code2seq_tf.inference.results import Suggestion

HELD = "for ever"
LITERAL = "</script><b id=injected>合計"
# Its method has 40 lines, from line 4.
INVOICE = """package shop;

class Invoice {
\tlong run(List<Order> orders, Customer customer, Map<String, Integer> discounts) {
\t\tlong total = 0;
\t\tint skipped = 0;
\t\tif (orders == null || orders.isEmpty()) {
\t\t\treturn total;
\t\t}
\t\tfor (Order order : orders) {
\t\t\tif (order.isCancelled() || !order.getCustomer().equals(customer)) {
\t\t\t\tskipped++;
\t\t\t\tcontinue;
\t\t\t}
\t\t\tlong price = 0;
\t\t\tfor (Item item : order.getItems()) {
\t\t\t\tlong itemPrice = item.getUnitPrice() * item.getQuantity();
\t\t\t\tInteger discount = discounts.get(item.getCode());
\t\t\t\tif (discount != null && discount > 0) {
\t\t\t\t\titemPrice -= itemPrice * discount / 100;
\t\t\t\t}
\t\t\t\tprice += itemPrice;
\t\t\t}

\t\t\t// Größe and weight decide the postage.
\t\t\tswitch (order.getShipping()) {
\t\t\t\tcase EXPRESS:
\t\t\t\t\tprice += postage.express(order.getWeight(), customer.getAddress());
\t\t\t\t\tbreak;
\t\t\t\tdefault:
\t\t\t\t\tprice += postage.standard(order.getWeight());
\t\t\t}
\t\t\ttotal += price;
\t\t}
\t\tif (skipped > 0) {
\t\t\tlog.warn("LITERAL" + skipped);
\t\t}
\t\tif (customer.paysTax()) {
\t\t\ttotal += Math.round(total * taxRate);
\t\t}
\t\tlastTotal = total;
\t\treturn total;
\t}
}
""".replace("LITERAL", LITERAL)
_GETTERS = "".join(f"  int getEntry{n}() {{ return entry{n}; }}\n" for n in range(47))
LEDGER = f"class Ledger {{\n{_GETTERS}}}\n"


TWIN = """class A {
  int zorblaxQuuxify(java.util.List<Item> items, Log log) {
    int total = 0;
    for (Item item : items) {
      if (item.price() > 0) total += item.price() * item.count();
      log.info("LITERAL", item.label());
    }
    return total;
  }
}
""".replace("LITERAL", LITERAL)
NAMELESS = TWIN.replace("zorblaxQuuxify", "f").replace("class A", "class B")


def wait_until(is_true):
    while not is_true():
        time.sleep(0.02)


def held(models, *arguments):
    """Stands for a route's work. A source that names a folder is held until that has a file `go`,
    and `HELD` is held for ever, in native code that keeps the interpreter's lock."""
    source = arguments[-1]["source"]
    if source == HELD:
        sum(range(10**18))
    elif source:
        Path(source, "pid").write_text(str(os.getpid()))
        wait_until(Path(source, "go").exists)
    return {"pid": os.getpid()}


def changed_model(folder, languages=("java",), **extraction):
    """The first bundled model's weights, described as those of another kind of model."""
    model = shutil.copytree(exports.locate("bundled-1"), folder / "model")
    description = json.loads((model / exports.DESCRIPTION).read_bytes())
    description["languages"] = list(languages)
    description["extraction"].update(extraction)
    (model / exports.DESCRIPTION).write_text(json.dumps(description))
    return model


def among_siblings():
    """An explanation that copies one word from a sibling's name, and one from a field."""
    source = "int f() { return height; }"
    at = Passage(9, "  int maxWidth() { return width; }", 6, 14)
    facts = [
        Fact("supertype", ["Named", "Rank0"], "shape", "METHOD_NAME", "Shape"),
        Fact("field", ["Read", "Only"], "height", "int", "height", "int", [2]),
        Fact("sibling", ["Rank0", "Like6"], "max|width", "METHOD_NAME", "maxWidth", passages=[at]),
    ]
    sibling = AttendedPath(
        0.7, "max|width", "@sibling|Rank0|Like6", "METHOD_NAME", [], "sibling", 2
    )
    field = AttendedPath(0.8, "height", "@field|Read|Only", "int", [], "field", 1)
    return Explanation(
        "Box.java",
        7,
        "f",
        [Suggestion("maxHeight", ["max", "height"], 0.5)],
        [
            Word("max", 0.6, 0.9, [sibling], [Origin(0.9, "max|width", -1, 2)], [0.2, 0.05, 0.7]),
            Word("height", 0.9, 0.8, [field], [Origin(0.8, "height", 2, 1)], [0.0, 0.8, 0.1]),
        ],
        "java",
        source,
        [
            TreeNode("Method", -1, "", 0, len(source)),
            TreeNode("Return", 0, "", 10, 24),
            TreeNode("Name", 1, "height", 17, 23),
        ],
        surroundings=facts,
        first_line=7,
        hidden=[(4, 5)],
    )
