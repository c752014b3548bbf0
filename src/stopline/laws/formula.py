"""Formulas in t. The text is parsed against a short list of operations, and never run as code."""

import ast
import difflib
import functools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.quantities.checks import Array
from stopline.runtime.silence import warnings_ignored

MAX_LENGTH = 2000  # characters
MAX_DEPTH = 100  # operations inside one another; each term of a sum is one deeper

Formula = Callable[[Array], Any]


def _special(name: str) -> Callable[[Array], Array]:
    def call(x: Array) -> Array:
        from scipy import special  # slow to import, and seldom needed

        return getattr(special, name)(x)

    return call


def _where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _fold(operation: Callable[[Any, Any], Any]) -> Callable[..., Array]:
    return lambda *values: functools.reduce(operation, values)


def _truth(test: Callable[..., Any]) -> Callable[..., Array]:
    """A test as 0 or 1. A NaN stays a NaN, so that a comparison cannot hide it."""
    return lambda *values: np.where(np.isnan(_fold(np.maximum)(*values)), np.nan, test(*values))


CONSTANTS = {"pi": math.pi, "e": math.e}
_IN_NUMPY = "exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil sin cos tan"
_WITH_INVERSES = "sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
# Name -> function, and the least and most arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in f"{_IN_NUMPY} {_WITH_INVERSES}".split()},
    **{name: (_special(name), 1, 1) for name in ("erf", "erfc", "gamma")},
    "pow": (np.power, 2, 2),
    "min": (_fold(np.minimum), 2, math.inf),
    "max": (_fold(np.maximum), 2, math.inf),
    "clip": (np.clip, 3, 3),
    "where": (_where, 3, 3),
}
ALIASES = {"ln": "log", "minimum": "min", "maximum": "max"} | {
    name.replace("arc", "a"): name for name in FUNCTIONS if name.startswith("arc")
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _truth(np.logical_not),
    ast.And: _fold(lambda a, b: _where(a, _truth(np.not_equal)(b, 0.0), np.zeros(()))),
    ast.Or: _fold(lambda a, b: _where(a, np.ones(()), _truth(np.not_equal)(b, 0.0))),
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}
# What a formula copied from a paper may hold.
TYPOGRAPHY = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})


def plain_text(text: str) -> str:
    """`text` on one line, with Python's signs. A syntax tree's offsets count in this."""
    return " ".join(text.translate(TYPOGRAPHY).split())


def parse_expression(text: object, what: str) -> ast.expr:
    """The syntax tree of `text`, in which ^ is a power. `what` names the text in messages."""
    if not isinstance(text, str):
        raise InvalidProblem(f"{what} must be text, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise InvalidProblem(f"{what} has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    source = plain_text(text)
    if not source:
        raise InvalidProblem(f"{what} is empty")
    if "#" in source:  # Python would drop the rest as a comment
        raise InvalidProblem(f"{what} may not hold '#'")
    try:
        with warnings_ignored():
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        raise InvalidProblem(f"cannot read {what} {source!r}: {_hint(source, error)}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InvalidProblem(f"cannot read {what}: it is nested too deeply or not text") from None


def _hint(source: str, error: SyntaxError) -> str:
    if source.count("(") != source.count(")"):
        return "its brackets do not match"
    if re.search(r"\blambda\b", source):
        return "lambda is a reserved word, so call that parameter lam"
    number = r"(?<![\w.])(?>[\d.]+(?:[eE][-+]?\d+)?)"
    factor = r"(?!(?:if|else|and|or)\b)[A-Za-z]\w*"
    found = re.search(rf"({number}|\)|\bt\b) ?({factor})", source)
    if found:
        return f"write products with *, as in {found[1]}*{found[2]}"
    if re.search(r"(?<![<>=!])=(?!=)", source):
        return "give only the right-hand side, with no '='"
    return f"it goes wrong near character {error.offset or len(source)}"


def suggestion(name: str, known: list[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or nothing."""
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f" Did you mean {close[0]}?" if close else ""


def parse_formula(text: str) -> Formula:
    """The function of an array of times that `text` describes.

    >>> float(parse_formula("2*t^2 if t < 5 else 0")(np.float64(3)))
    18.0
    """
    return _build(parse_expression(text, "the formula"), 0)


def constant(node: ast.expr) -> float:
    """The value of a formula with no t in it."""
    formula = _build(node, 0)
    if any(isinstance(each, ast.Name) and each.id == "t" for each in ast.walk(node)):
        raise InvalidProblem("a parameter cannot depend on t")
    with np.errstate(all="ignore"):
        return float(formula(np.zeros(())))


def _build(node: ast.expr, depth: int) -> Formula:
    if depth > MAX_DEPTH:
        raise InvalidProblem(f"the formula is more than {MAX_DEPTH} operations deep")

    def apply(operation: Callable[..., Any], *operands: ast.expr) -> Formula:
        parts = [_build(operand, depth + 1) for operand in operands]
        return lambda t: operation(*[part(t) for part in parts])

    match node:
        case ast.Constant(value=int() | float() as value):
            # Always a float, so that 9^9^9 overflows at once instead of filling the memory.
            if abs(value) > float(np.finfo(float).max):
                raise InvalidProblem("a number in the formula is too large: the limit is 1.8e308")
            return lambda t: np.float64(value)
        case ast.Name(id="t"):
            return lambda t: t
        case ast.Name(id=name) if name in CONSTANTS:
            return lambda t: np.float64(CONSTANTS[name])
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], operand)
        case ast.BoolOp(op, values):
            return apply(OPERATORS[type(op)], *values)
        case ast.Compare(left, ops, rest) if all(type(op) in OPERATORS for op in ops):
            tests = [OPERATORS[type(op)] for op in ops]
            return apply(functools.partial(_chain, tests), left, *rest)
        case ast.IfExp(test, body, orelse):
            return apply(_where, test, body, orelse)
        case ast.Call(ast.Name(id=name), args, []) if name != "t" and name not in CONSTANTS:
            return apply(_function(name, len(args)), *args)
    raise InvalidProblem(_objection(node))


def _chain(tests: list[Callable[..., Any]], *values: Array) -> Any:
    """A comparison such as 10 < t < 20."""
    return math.prod(test(a, b) for test, a, b in zip(tests, values, values[1:], strict=False))


def _function(name: str, count: int) -> Callable[..., Any]:
    if ALIASES.get(name, name) not in FUNCTIONS:
        advice = suggestion(name, list(FUNCTIONS)) or f" There are: {', '.join(FUNCTIONS)}"
        raise InvalidProblem(f"unknown function {name!r} in the formula.{advice}")
    function, least, most = FUNCTIONS[ALIASES.get(name, name)]
    if not least <= count <= most:
        wanted = f"{least} or more" if most > least else str(least)
        noun = "arguments" if least > 1 else "argument"
        raise InvalidProblem(f"{name} takes {wanted} {noun}, not {count}")
    return function


def _objection(node: ast.expr) -> str:
    """Why `node` is not allowed, and what to write instead."""
    match node:
        case ast.Name(id=name) if name in FUNCTIONS or name in ALIASES:
            return f"{name} is a function: write {name}(...)"
        case ast.Name(id=name):
            return (
                f"unknown name {name!r} in the formula: time is t, the constants are pi and e, "
                "and any other name needs a value. In Python, write the number into the text, "
                f'as f"{{{name}}}" does'
            )
        case ast.Attribute(attr=name) | ast.Call(ast.Attribute(attr=name)):
            return f"a formula has no modules or attributes: write {name} with nothing before it"
        case ast.Call(keywords=[]):
            return "write products with *, as in 2*(t + 1)"
        case ast.Call():
            return "functions in a formula take no named arguments"
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            return "join conditions with 'and' or 'or', not with & or |"
        case ast.Tuple():
            return "the formula has a stray comma: write decimals with a point, as in 0.5"
    return "a formula may hold only numbers, t, arithmetic, comparisons and the listed functions"
