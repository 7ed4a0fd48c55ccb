"""The arithmetic that some formats allow in place of a number."""

import ast
import operator
import re
from typing import Any

_UNARY: dict[type, Any] = {ast.UAdd: operator.pos, ast.USub: operator.neg}
_BINARY: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?")


def evaluate(text: str, **names: Any) -> Any:
    """Return the value of numbers, in Fortran's forms too, and names, joined by + - * / ^ ( )."""

    def value(node: Any) -> Any:
        if isinstance(node, ast.BinOp):
            return _BINARY[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp):
            return _UNARY[type(node.op)](value(node.operand))
        return names[node.id] if isinstance(node, ast.Name) else float(node.value)

    plain = _NUMBER.sub(lambda number: repr(float(number[0].replace("d", "e"))), text.lower())
    try:
        if not isinstance(
            found := value(ast.parse(plain.replace("^", "**"), mode="eval").body), complex
        ):
            return found
    except (SyntaxError, LookupError, AttributeError, TypeError, ArithmeticError):
        pass
    raise ValueError(f"expected a number, but found {text[:40]!r}")
