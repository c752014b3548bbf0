"""Named parameters in the text of a law, such as the k of ``(1 + t/16)**-k``.

A parameter is given like any other key: by a scenario, or by ``--vary``. Its value is written into
the text, so the law is made, checked and labelled as if the number had been typed.
"""

import ast
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from stopline.errors import InvalidProblem
from stopline.inputs.quantities import is_number
from stopline.inputs.table import INPUTS, as_key, dimension, flag
from stopline.laws.formula import ALIASES, CONSTANTS, FUNCTIONS, parse_expression, plain_text

# The keys whose text may have parameters, and what messages call that text.
TEXT_LAWS = {"scipy": "the distribution", "density": "the formula"}
# The names that have a meaning of their own in such a text.
RESERVED = {
    "t": "the time",
    **dict.fromkeys([*CONSTANTS, "inf"], "a constant"),
    **dict.fromkeys([*FUNCTIONS, *ALIASES], "a function"),
}


def parameters_of(settings: Mapping[str, Any]) -> list[str]:
    """The parameters of the laws in `settings`, in the order in which they first appear.

    A text that cannot be read has none. It is refused when its law is made.

    >>> parameters_of({"density": ["(1 + t/s)**-k", "exp(-k*t)"], "scipy": "gamma(a, scale=5)"})
    ['a', 's', 'k']
    """
    names = []
    for key, text in _texts(settings):
        with suppress(InvalidProblem):
            names += [node.id for node in _named_numbers(key, text) if node.id not in RESERVED]
    return [name for name in dict.fromkeys(names) if not _is_key(name)]


def explain_not_a_parameter(name: str, settings: Mapping[str, Any], place: str) -> None:
    """Raise if the laws in `settings` show why `name`, which stands at `place`, is no parameter."""
    for key, text in _texts(settings):
        parse_expression(text, TEXT_LAWS[key])  # it may be one, in a text that cannot be read
        if name in RESERVED:
            raise InvalidProblem(f"{place}: {_taken(name, RESERVED[name])}")


def with_values(key: str, text: str, settings: Mapping[str, Any]) -> str:
    """The `text` of the law `key`, with each parameter replaced by its value in `settings`.

    >>> with_values("scipy", "lomax(c=c, scale=2*s)", {"c": 6.0, "s": 7.5})
    'lomax(c=6, scale=2*7.5)'
    """
    nodes = _named_numbers(key, text)
    for node in nodes:
        if _is_key(node.id):
            raise InvalidProblem(_taken(node.id, f"the key of {flag(as_key(node.id))}"))
        if RESERVED.get(node.id) == "a function":
            raise InvalidProblem(
                f"{node.id} is a function: write {node.id}(...), or give a parameter another "
                f"name, such as {node.id}_1"
            )
    nodes = [node for node in nodes if node.id not in RESERVED]
    if not nodes:
        return text
    missing = list(dict.fromkeys(node.id for node in nodes if node.id not in settings))
    if missing:
        raise InvalidProblem(_no_value(key, missing))
    source = plain_text(text).encode()  # the offsets count bytes
    for node in reversed(nodes):
        number = _number_text(node.id, settings[node.id]).encode()
        source = source[: node.col_offset] + number + source[node.end_col_offset :]
    return source.decode()


def _texts(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each text of a law in `settings`, with its key. A sweep may list several."""
    for key in TEXT_LAWS:
        value = settings.get(key)
        for text in value if isinstance(value, list) else [value]:
            if isinstance(text, str):
                yield key, text


def _named_numbers(key: str, text: str) -> list[ast.Name]:
    """The names that stand where a number could, from left to right."""
    tree = parse_expression(text, TEXT_LAWS[key])
    if key == "scipy" and not isinstance(tree, ast.Call):  # the name of a distribution, alone
        return []
    others: list[ast.expr] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            others.append(node.func)
        elif isinstance(node, ast.Attribute):
            others.append(node.value)
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in others]
    return sorted(names, key=lambda node: node.col_offset)


def _is_key(name: str) -> bool:
    """Whether a scenario or a flag would take `name` for one of its own keys."""
    return as_key(name) in INPUTS or dimension(name) is not None


def _number_text(name: str, value: Any) -> str:
    """A parameter's value, with all its digits, as it can stand anywhere in a formula."""
    if isinstance(value, list | dict):
        raise InvalidProblem(f"{name} has a list or a range of values: use stopline sweep")
    if not is_number(value) or not abs(value) < math.inf:
        raise InvalidProblem(f"{name} must be a finite number, with no unit, not {value!r}")
    number = str(value).removesuffix(".0")
    return f"({number})" if number.startswith("-") else number


def _taken(name: str, meaning: str) -> str:
    return (
        f"{name} is {meaning}, so it cannot be a parameter of the law too: "
        f"give the parameter another name, such as {name}_1"
    )


def _no_value(key: str, names: list[str]) -> str:
    name = names[0]
    subject = f"{name} has" if len(names) == 1 else f"{' and '.join(names)} have"
    message = (
        f"in {TEXT_LAWS[key]}, {subject} no value. Write a number in its place, put a line such as "
        f"{name} = 6 in the scenario, or try several with stopline sweep --vary {name}=6,8"
    )
    return f"{message}. The time is called t" if key == "density" else message
