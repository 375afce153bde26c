"""`--parser original`: the trees and leaves of the original code2seq's Java extractor."""

import dataclasses

from code2seq_tf.extraction import recovery, treesitter
from code2seq_tf.extraction.contexts import METHOD_NAME
from code2seq_tf.extraction.languages.base import Language
from code2seq_tf.extraction.languages.java_original import comments, paths, syntax
from code2seq_tf.extraction.languages.java_original.syntax import Node
from code2seq_tf.extraction.tree import Method, Parsed


def parse(text: str, java: Language) -> Parsed:
    """The methods and the errors that tree-sitter finds, with the original's trees."""
    parsed = treesitter.methods(text, java, is_strict=True)  # Both must be of one syntax tree.
    source = text.encode("utf-8", "replace")
    file = syntax.convert(recovery.parse(source, java)[0], source)
    comments.attach(file.root, file.comments, source)

    def rebuilt(method: Method) -> Method:
        if method.too_large or method.name_leaf < 0:
            return method
        tree = _tree(file.methods[method.tree.spans[0]])
        name = tree.spans.index(method.tree.spans[method.name_leaf])
        return dataclasses.replace(method, tree=tree, name_leaf=name)

    return parsed._replace(methods=map(rebuilt, parsed.methods))


def _tree(method: Node) -> paths.OriginalTree:
    tree = paths.OriginalTree()
    pending = [(method, -1, 0, 0)]  # a node, its parent, its index, and the methods around it
    while pending:
        node, parent, index, depth = pending.pop()
        terminal = text = ""
        if node.text and not node.children:
            text = node.text
            terminal = paths.terminal(node.comment + text, node.label == "IntEx")
            if node.label == "Nm" and tree.labels[parent] == "Mth" and depth > 1:
                terminal = METHOD_NAME
        depth += node.label == "Mth"
        if not (terminal or node.children) or depth > treesitter.MAX_NESTING + 1:
            continue
        number = tree.add(node.label, parent, terminal, text, node.span)
        tree.indices.append(index)
        # A child's index is that of the first child with its range.
        first: dict[syntax.Span, int] = {}
        children = [
            (child, number, first.setdefault((child.begin, child.end), place), depth)
            for place, child in enumerate(node.children)
        ]
        pending += reversed(children)
    return tree
