"""A SciPy distribution from text such as ``lomax(c=2.5, scale=20)``: parsed, and never run."""

import ast
import math
from typing import Any

from stopline.errors import InvalidProblem
from stopline.laws.formula import constant, parse_expression, suggestion

EXAMPLE = "lomax(c=2.5, scale=20)"
# Everyday names that are too far from SciPy's for a spelling match.
SCIPY_NAMES = {"exponential": "expon", "exp": "expon", "weibull": "weibull_min", "normal": "norm"}


def parse_scipy(text: str) -> Any:
    """The frozen ``scipy.stats`` distribution that `text` names.

    >>> float(parse_scipy("expon(scale=1/0.1)").mean())
    10.0
    """
    node = parse_expression(text, "the distribution")
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    match call.func:
        case ast.Name(id=name) | ast.Attribute(
            ast.Name("stats") | ast.Attribute(ast.Name("scipy"), "stats"), name
        ):
            family = _family(name)
        case _:
            raise InvalidProblem(f"write the distribution as in {EXAMPLE}, not {text!r}")
    values = {key: _number(key, value) for key, value in _arguments(call, name, family).items()}
    try:
        return family(**values)
    except (ArithmeticError, IndexError, TypeError, ValueError) as error:
        raise InvalidProblem(f"SciPy rejects the parameters of {name}: {error}") from None


def _family(name: str) -> Any:
    """The classic family of ``scipy.stats`` that has this name."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: each for key, each in vars(stats).items() if isinstance(each, kinds)}
    if name not in families:
        advice = suggestion(SCIPY_NAMES.get(name.lower(), name), list(families))
        raise InvalidProblem(f"scipy.stats has no distribution named {name!r}.{advice}")
    return families[name]


def _arguments(call: ast.Call, name: str, family: Any) -> dict[str, ast.expr]:
    """The arguments of a call, by the names of the family's parameters."""
    shapes, names = parameter_names(family)
    usage = f"{name} takes {', '.join(names)}"
    if len(call.args) > len(names):
        raise InvalidProblem(f"too many parameters: {usage}")
    given = dict(zip(names, call.args, strict=False))
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg not in names:
            raise InvalidProblem(f"unknown parameter {keyword.arg or '**'!r}: {usage}")
        if keyword.arg in given:
            raise InvalidProblem(f"{keyword.arg} is given twice: {usage}")
        given[keyword.arg] = keyword.value
    missing = [shape for shape in shapes if shape not in given]
    if missing:
        raise InvalidProblem(f"{' and '.join(missing)} must be given: {usage}")
    return given


def parameter_names(family: Any) -> tuple[list[str], list[str]]:
    """The shape parameters of a classic SciPy family, and all its parameters, in order."""
    shapes = (family.shapes or "").replace(",", " ").split()
    is_continuous = hasattr(family, "pdf")
    placing = ["loc", "scale"] if is_continuous else ["loc"]
    return shapes, shapes + placing


def _number(name: str, node: ast.expr) -> float:
    match node:
        case ast.Name("inf"):  # truncnorm and its kin take infinite bounds
            return math.inf
        case ast.UnaryOp(ast.USub(), ast.Name("inf")):
            return -math.inf
    try:
        return constant(node)
    except InvalidProblem as error:
        raise InvalidProblem(f"{name} must be a number, such as 2.5 or 1/3 ({error})") from None
