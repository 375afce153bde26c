"""The original's short names for nodes, by tree-sitter's kinds and by operators."""


def _pairs(text: str) -> dict[str, str]:
    words = text.split()
    return dict(zip(words[::2], words[1::2], strict=True))


LEAVES = _pairs(
    """identifier Nm  type_identifier Cls  void_type Void  this This  super SupEx
    integral_type Prim  floating_point_type Prim  boolean_type Prim
    true BoolEx  false BoolEx  null_literal Null  string_literal StrEx  character_literal CharEx
    decimal_integer_literal IntEx  hex_integer_literal IntEx  octal_integer_literal IntEx
    binary_integer_literal IntEx  decimal_floating_point_literal Dbl
    hex_floating_point_literal Dbl"""
)
LEAST_NUMBERS = {"-2147483648": "IntMinEx", "-9223372036854775808L": "LongLiteralMinValueExpr"}
UNARY = _pairs("+ Pos  - Neg  ! Not  ~ Inverse")
BINARY = _pairs(
    """&& And  || Or  & BinAnd  | BinOr  ^ Xor  == Eq  != Neq  < Ls  <= Leq  > Gt  >= Geq
    << LS  >> RSS  >>> RUS  + Plus  - Minus  * Mul  / Div  % Mod"""
)
ASSIGNMENTS = _pairs(
    """= As  += AsP  -= AsMi  *= AsSt  /= AsSl  %= AsRe  &= AsAn  |= AsOr  ^= AsX
    <<= AsLS  >>= AsRSS  >>>= AsRUS"""
)
# The kinds that are replaced by their children.
SPLICED = frozenset(
    """program modifiers formal_parameters inferred_parameters argument_list type_arguments
    annotation_argument_list type_parameters type_bound type_list superclass super_interfaces
    extends_interfaces throws switch_block switch_label finally_clause resource_specification
    interface_body enum_body enum_body_declarations ERROR""".split()
)
_CLASS = "modifiers nothing body type_parameters superclass interfaces extends_interfaces name"
_FIELD = "modifiers element declarator brackets"
# Each kind's label, and the order of its parts where that is not the source's.
INNER = {
    "method_declaration": (
        "Mth",
        "modifiers type_parameters element name parameters brackets dimensions throws body",
    ),
    "class_declaration": ("ClsD", _CLASS),
    "interface_declaration": ("ClsD", _CLASS),
    "field_declaration": ("FldDec", _FIELD),
    "constant_declaration": ("FldDec", _FIELD),
    "scoped_identifier": ("Qua", "scope"),
    "element_value_pair": ("Mvp", "value"),
    "break_statement": ("Break", "nothing"),
    "continue_statement": ("Continue", "nothing"),
} | {
    kind: (label, "")
    for kind, label in _pairs(
        """array_access ArAc  assert_statement Asrt  cast_expression Cast  class_literal ClsEx
        dimensions_expr ArCrLvl  do_statement Do  explicit_constructor_invocation ExpCtor
        expression_statement Ex  if_statement If  instanceof_expression InstanceOf
        marker_annotation MarkerExpr  parenthesized_expression Enc  return_statement Ret
        static_initializer Init  switch_expression Switch  synchronized_statement Sync
        ternary_expression Cond  throw_statement Thro  try_statement Try
        try_with_resources_statement Try  while_statement While  block Bk"""
    ).items()
}
_BOXED = frozenset("Boolean Byte Character Double Float Integer Long Short".split())


def of_type(name: str) -> str:
    return "Prim" if name in _BOXED else "Cls"
