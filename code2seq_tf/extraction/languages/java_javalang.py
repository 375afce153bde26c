"""Java 8 over javalang. It builds the same neutral trees as `java`, without source offsets."""

import bisect
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import javalang
from javalang import tree as ast

from code2seq_tf.errors import InputError
from code2seq_tf.extraction import subtokens
from code2seq_tf.extraction.tree import Method
from code2seq_tf.extraction.treesitter import MAX_METHOD_NODES, operator_label

RECURSION_LIMIT = 10_000  # javalang recurses for each `else if`
_SNIPPET_CLASS = "$Snippet"


class _Part(NamedTuple):
    """A neutral node. Its children are parts, javalang nodes, lists of those, or None."""

    label: str
    children: Any = ()
    text: str = ""


class Parenthesized(ast.Primary):
    attrs = ("expression",)


class GenericCall(ast.Primary):
    attrs = ("call",)


class _Parser(javalang.parser.Parser):
    def parse_identifier_suffix(self) -> Any:
        """Keeps the `f` of `A.<T>f()`, which javalang would overwrite with `A`."""
        suffix = super().parse_identifier_suffix()
        is_generic = isinstance(suffix, ast.MethodInvocation) and suffix.member
        return GenericCall(call=suffix) if is_generic else suffix

    def parse_par_expression(self) -> Parenthesized:
        """Without a node of their own, `(!a).b` loses the operators and selectors inside."""
        return Parenthesized(expression=super().parse_par_expression())

    def parse_expression_3(self) -> Any:
        """Keeps the operators before a cast, which javalang drops."""
        operators = []
        while self.tokens.look().value in javalang.tokenizer.Operator.PREFIX:
            operators.append(self.tokens.next().value)
        operand = super().parse_expression_3()
        return (
            Parenthesized(expression=operand, prefix_operators=operators) if operators else operand
        )


def _node(label: str, *children: Any) -> _Part:
    return _Part(label, children)


def _name(text: str | None, label: str = "Name") -> _Part | None:
    return _Part(label, text=text) if text else None


def _literal(text: str) -> _Part:
    if text == "null":
        return _node("Null")
    label = "Bool" if text in ("true", "false") else "Str" if text[0] in "\"'" else "Num"
    return _Part(label, text=text)


def _dotted(text: str | None, leaf: str = "Name", joint: str = "Field") -> _Part | None:
    part = None
    for name in (text or "").split("."):
        part = _node(joint, part, _name(name, leaf)) if part else _name(name, leaf)
    return part


def _type(node: Any, with_dimensions: bool = True) -> _Part | None:
    if node is None or isinstance(node, ast.BasicType):
        part = _name(node.name if node else "void", "Prim")
    else:
        part, step = None, node
        while step:
            leaf = _dotted(step.name, "Type", "Scoped")
            part = _node("Scoped", part, leaf) if part else leaf
            if step.arguments is not None:
                part = _node("Generic", part, step.arguments)
            step = step.sub_type
    return _node("ArrayType", part) if node and node.dimensions and with_dimensions else part


def _select(target: Any, node: Any) -> Any:
    """`node`, with `target` as what stands before its dot or bracket."""
    match type(node).__name__:
        case "MemberReference":
            return _node("Field", target, _name(node.member)) if target else _name(node.member)
        case "MethodInvocation":
            return _node(
                "Call", target, node.type_arguments, _name(node.member, "Callee"), node.arguments
            )
        case "SuperMethodInvocation":
            return _node(
                "Call", target, _node("Super"), _name(node.member, "Callee"), node.arguments
            )
        case "SuperMemberReference":
            return (
                _node("Field", _node("Super"), _name(node.member))
                if node.member
                else _node("Super")
            )
        case "ArraySelector":
            return _node("Index", target, node.index)
        case "This":
            return _node("Field", target, _node("This")) if target else _node("This")
        case "ClassCreator" | "InnerClassCreator":
            body = None if node.body is None else _node("Body", node.body)
            return _node("New", target, node.type, node.arguments, body)
        case "ArrayCreator":
            return _node("NewArray", _type(node.type, False), node.dimensions, node.initializer)
        case "ClassReference" | "VoidClassReference":
            if not node.qualifier:
                return _node("ClassOf", _type(node.type))
            return _node("ClassOf", _dotted(f"{node.qualifier}.{node.type.name}", "Type", "Scoped"))
        case "Literal":
            return _literal(node.value)
        case "GenericCall":
            return _select(target, node.call)
        case "Parenthesized":
            return node.expression
    callee = _node("Super" if isinstance(node, ast.SuperConstructorInvocation) else "This")
    return _node("ExplicitConstructorInvocation", target, callee, node.arguments)


def _primary(node: Any) -> Any:
    part = _select(_dotted(node.qualifier), node)
    for selector in node.selectors or ():
        part = _select(part, selector)
    for operator in [*(node.postfix_operators or ()), *reversed(node.prefix_operators or ())]:
        part = _node(
            operator_label("Update" if operator in ("++", "--") else "Unary", operator), part
        )
    return part


def _block(statements: Any) -> _Part | None:
    return None if statements is None else _node("Block", statements)


def _throws(node: Any) -> _Part | None:
    names = [_dotted(name, "Type", "Scoped") for name in node.throws or ()]
    return _node("Throws", names) if names else None


def _parameter(node: Any) -> _Part:
    if node.varargs:
        return _node("Varargs", node.annotations, node.type, _node("Var", _name(node.name)))
    return _node("Param", node.annotations, node.type, _name(node.name))


def _signature(node: Any) -> list[Any]:
    return [node.parameters, _throws(node), _block(node.body)]


def _for(node: Any) -> _Part:
    control = node.control
    if isinstance(control, ast.ForControl):
        return _node("For", control.init, control.condition, control.update, node.body)
    variable = control.var
    name = _name(variable.declarators[0].name)
    return _node("Foreach", variable.annotations, variable.type, name, control.iterable, node.body)


def _cases(node: Any) -> list[_Part]:
    """tree-sitter gives each label a group of its own, and the statements to the last."""
    labels = [_name(value) if isinstance(value, str) else value for value in node.case] or [None]
    empty = [_node("Case", _node("Label", label)) for label in labels[:-1]]
    return [*empty, _node("Case", _node("Label", labels[-1]), node.statements)]


def _variables(label: str) -> Callable[[Any], _Part]:
    return lambda n: _node(label, n.annotations, n.type, n.declarators)


_RULES: dict[str, Callable[[Any], Any]] = {
    "BasicType": _type,
    "ReferenceType": _type,
    "TypeArgument": lambda n: (
        _node("Wildcard", _node("Super") if n.pattern_type == "super" else None, n.type)
        if n.pattern_type
        else n.type
    ),
    "TypeParameter": lambda n: _node("TypeParam", _name(n.name, "Type"), n.extends),
    "Annotation": lambda n: _node("Annot", _name(n.name), n.element),
    "ElementValuePair": lambda n: _node("Pair", _name(n.name), n.value),
    "ElementArrayValue": lambda n: _node("Array", n.values),
    "MethodDeclaration": lambda n: _node(
        "Method",
        n.annotations,
        n.type_parameters,
        _type(n.return_type),
        _name(n.name),
        _signature(n),
    ),
    "ConstructorDeclaration": lambda n: _node(
        "Constructor", n.annotations, _name(n.name), _signature(n)
    ),
    "ClassDeclaration": lambda n: _node(
        "Class",
        n.annotations,
        _name(n.name),
        n.type_parameters,
        n.extends,
        n.implements,
        _node("Body", n.body),
    ),
    "FieldDeclaration": _variables("Member"),
    "LocalVariableDeclaration": _variables("Local"),
    "VariableDeclaration": _variables("Local"),
    "VariableDeclarator": lambda n: _node("Var", _name(n.name), n.initializer),
    "ArrayInitializer": lambda n: _node("Array", n.initializers),
    "FormalParameter": _parameter,
    "InferredFormalParameter": lambda n: _name(n.name),
    "IfStatement": lambda n: _node("If", n.condition, n.then_statement, n.else_statement),
    "WhileStatement": lambda n: _node("While", n.condition, n.body),
    "DoStatement": lambda n: _node("Do", n.body, n.condition),
    "ForStatement": _for,
    "AssertStatement": lambda n: _node("Assert", n.condition, n.value),
    "BreakStatement": lambda n: _node("Break", _name(n.goto)),
    "ContinueStatement": lambda n: _node("Continue", _name(n.goto)),
    "ReturnStatement": lambda n: _node("Return", n.expression),
    "ThrowStatement": lambda n: _node("Throw", n.expression),
    "SynchronizedStatement": lambda n: _node("Synchronized", n.lock, _block(n.block)),
    "TryStatement": lambda n: _node(
        "Try",
        [n.resources, _block(n.block), n.catches],
        None if n.finally_block is None else _node("Finally", _block(n.finally_block)),
    ),
    "TryResource": lambda n: _node("Resource", n.annotations, n.type, _name(n.name), n.value),
    "CatchClause": lambda n: _node("Catch", n.parameter, _block(n.block)),
    "CatchClauseParameter": lambda n: _node(
        "Param", [_dotted(name, "Type", "Scoped") for name in n.types], _name(n.name)
    ),
    "SwitchStatement": lambda n: _node("Switch", n.expression, n.cases),
    "SwitchStatementCase": _cases,
    "BlockStatement": lambda n: _block(n.statements),
    "StatementExpression": lambda n: n.expression,
    "Statement": lambda _: None,
    "Assignment": lambda n: _node(operator_label("Assign", n.type), n.expressionl, n.value),
    "TernaryExpression": lambda n: _node("Ternary", n.condition, n.if_true, n.if_false),
    "BinaryOperation": lambda n: _node(
        "Instanceof" if n.operator == "instanceof" else operator_label("Binary", n.operator),
        n.operandl,
        n.operandr,
    ),
    "Cast": lambda n: _node("Cast", n.type, n.expression),
    "MethodReference": lambda n: _node(
        "Ref", n.expression, n.type_arguments, None if n.method.member == "new" else n.method
    ),
    "LambdaExpression": lambda n: _node(
        "Lambda", n.parameters, _block(n.body) if isinstance(n.body, list) else n.body
    ),
}
_TERMINALS = {"Str": subtokens.string_terminal, "Num": subtokens.number_terminal}


def _expand(node: Any) -> Any:
    if isinstance(node, ast.Primary):
        return _primary(node)
    kind = type(node).__name__
    if kind not in _RULES:  # a local enum or interface
        return _node(kind.removesuffix("Declaration"), _name(getattr(node, "name", None)))
    part, label = _RULES[kind](node), getattr(node, "label", None)
    return _node("Labeled", _name(label), part) if label else part


def _grow(method: Method, declaration: Any) -> None:
    tree, pending = method.tree, [(declaration, -1)]
    while pending:
        item, parent = pending.pop()
        if isinstance(item, _Part):
            terminal = (
                _TERMINALS.get(item.label, subtokens.word_terminal)(item.text) if item.text else ""
            )
            number = tree.add(item.label, parent, terminal, item.text)
            pending.append((item.children, number))
            if parent == 0 and item.label == "Name":
                method.name_leaf = number
        elif isinstance(item, list | tuple):
            pending += ((child, parent) for child in reversed(item))
        elif item is not None:
            pending.append((_expand(item), parent))
    method.too_large = len(tree.labels) > MAX_METHOD_NODES


def _declarations(unit: Any) -> Iterator[tuple[Any, str]]:
    pending = [(unit, "")]
    while pending:
        item, owner = pending.pop()
        if isinstance(item, ast.MethodDeclaration):
            yield item, owner
        if isinstance(item, ast.TypeDeclaration):
            owner = "" if item.name == _SNIPPET_CLASS else item.name
        if isinstance(item, ast.Node | list):
            pending += ((child, owner) for child in getattr(item, "children", item))


def _parse(tokens: list[Any]) -> Any:
    try:
        return _Parser(tokens).parse()
    except javalang.parser.JavaSyntaxError as error:
        opening, closing = (
            list(javalang.tokenizer.tokenize(t)) for t in (f"class {_SNIPPET_CLASS} {{", "}")
        )
        try:
            return _Parser(opening + tokens + closing).parse()  # methods without a class
        except javalang.parser.JavaSyntaxError:
            raise error from None


def _last_line(tokens: list[Any], start: int) -> int:
    depth = 0
    for index in range(start, len(tokens)):
        value = tokens[index].value
        depth += (value in ("{", "(")) - (value in ("}", ")"))
        if depth == 0 and value in ("}", ";"):
            break
    return int(tokens[index].position.line)


def _method(declaration: Any, owner: str, tokens: list[Any], lines: list[str]) -> Method:
    start = bisect.bisect_left(tokens, declaration.position, key=lambda token: token.position)
    name = next(
        index
        for index in range(start, len(tokens))
        if tokens[index].value == declaration.name and tokens[index + 1].value == "("
    )
    line, column = tokens[name].position
    first = min([declaration.position.line, *(a.position.line for a in declaration.annotations)])
    method = Method(declaration.name, line, first, _last_line(tokens, name), owner=owner)
    method.has_body = declaration.body is not None
    method.comment = declaration.documentation or ""
    method.header = "\n".join(
        [*lines[first - 1 : line - 1], "".join(lines[line - 1 : line])[: column - 1]]
    )
    _grow(method, declaration)
    return method


def methods(text: str) -> Iterable[Method]:
    """Raises `InputError` with the line, for a file that javalang cannot read."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, RECURSION_LIMIT))
    try:
        tokens, lines = list(javalang.tokenizer.tokenize(text + "\n")), text.split("\n")
        found = sorted(_declarations(_parse(tokens)), key=lambda pair: pair[0].position)
        return [_method(declaration, owner, tokens, lines) for declaration, owner in found]
    except Exception as error:  # cut-off input also makes it raise TypeError and StopIteration
        position = getattr(getattr(error, "at", None), "position", None)
        problem = getattr(error, "description", None) or str(error)[:100] or type(error).__name__
        raise InputError(
            "unparsed",
            f"javalang cannot parse this file ({problem}); try the default parser, tree-sitter",
            position.line if position else 0,
        ) from error
    finally:
        sys.setrecursionlimit(limit)
