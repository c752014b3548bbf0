"""The suite as problems, and the choice of some of them."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from stopline import laws
from stopline.display.facts import HasFacts
from stopline.errors import InvalidProblem
from stopline.files.examples import example_files
from stopline.judge.reference import best_known
from stopline.problem import Problem, require_problem
from stopline.solution import Solution
from stopline.studies.suite.catalogue import CASES, DT, FEEDBACK, GRADES, TRACKS, VERSION, Plain

Cases = str | Iterable[str] | Mapping[str, Problem] | None

LAWS: dict[str, Callable[..., laws.Law]] = {
    "uniform": laws.Uniform,
    "exponential": laws.Exponential,
    "discrete": laws.Discrete,
    "window": laws.Window,
    "table": laws.from_table,
    "steps": lambda t, f: laws.from_table(t, f, "steps"),
    "formula": lambda density, **more: laws.from_formula(density, **more),
    "delayed": lambda law, seconds: build_law(law).delayed(seconds),
    "red_times": lambda signal, reds, **more: laws.from_red_times(reds, **more),
    "mixture": lambda **mix: laws.Mixture(map(build_law, mix["laws"]), mix["weights"]),
}


class Suite(HasFacts, dict[str, Problem]):
    """Problems by name, from easy to hard.

    Attributes
    ----------
    version : int
        It rises when problems are added. A problem never changes under its name.
    dt : float
        Seconds between the decisions of a policy that `benchmark` drives.
    grades, tracks, descriptions : dict
        For each name: "easy", "medium" or "hard"; "paper", "forecast" or "cars"; and a line on
        what the problem tests.
    """

    version = VERSION
    dt = DT

    @property
    def grades(self) -> dict[str, str]:
        return {name: CASES[name].grade for name in self if name in CASES}

    @property
    def tracks(self) -> dict[str, str]:
        return {name: track_of(problem) for name, problem in self.items()}

    @property
    def descriptions(self) -> dict[str, str]:
        return {name: CASES[name].tests for name in self if name in CASES}

    def facts(self) -> dict[str, str]:
        """The version, and a line on each problem."""
        grades = self.grades
        lines = {name: f"{grades[name]}: {text}" for name, text in self.descriptions.items()}
        return {"Suite": f"version {self.version}, {len(self)} problems"} | lines


def suite(cases: str | Iterable[str] | None = None) -> Suite:
    """The benchmark's problems, as a dictionary from name to `Problem`.

    Parameters
    ----------
    cases : str or list of str, optional
        Names, grades, tracks, patterns such as "signal_*", "v1" for the cases of version 1, or
        "feedback" for the 12 on which controllers are compared. By default, all.

    Examples
    --------
    >>> problems = suite()
    >>> problems.version, problems["paper_exponential"].distance
    (2, 4000.0)
    >>> list(suite("countdown*"))
    ['countdown', 'countdown_near']
    """
    return Suite({name: _problem(name) for name in _names(cases)})


def chosen(cases: Cases) -> dict[str, Problem]:
    """Problems of the suite, or else the user's own."""
    if not (isinstance(cases, Mapping) and cases):
        return suite(cases)
    return {str(name): require_problem(problem) for name, problem in cases.items()}


def grade_of(name: str, problem: Problem) -> str | None:
    """The grade of a problem of the suite, and None for any other."""
    return CASES[name].grade if name in CASES and problem is _problem(name) else None


def track_of(problem: Problem) -> str:
    """The track that a problem is scored on."""
    if problem.extensions:
        return "cars"
    return "paper" if problem.law.non_increasing else "forecast"


def optimum(name: str, problem: Problem) -> Solution:
    """The reference of a problem. The suite's are solved once in a process."""
    return _optimum(name) if grade_of(name, problem) else best_known(problem)


def plain_law(name: str) -> Plain:
    """A case's law as plain data, with the reds of a real signal written out."""
    law = CASES[name].law
    if "signal" not in law:
        return law
    table = example_files()[Path("signals", f"{law['signal']}.csv")]
    _header, *reds = table.split()
    return law | {"reds": list(map(float, reds))}


def build_law(plain: Plain) -> laws.Law:
    """The law that plain data describe."""
    return LAWS[plain["kind"]](**{key: value for key, value in plain.items() if key != "kind"})


@cache
def _problem(name: str) -> Problem:
    return Problem(law=build_law(plain_law(name)), **CASES[name].car)


@cache
def _optimum(name: str) -> Solution:
    return best_known(_problem(name))


def _picks(word: str, name: str) -> bool:
    """Whether a track, grade, version or pattern picks the case of this name."""
    if word in TRACKS:
        return word == track_of(_problem(name))
    case = CASES[name]
    versions = [f"v{version}" for version in range(case.since, VERSION + 1)]
    return word == case.grade or word in versions or fnmatchcase(name, word)


def _picked_by(word: object) -> list[str]:
    """The names of the cases that one word picks. Raises if there are none."""
    if not isinstance(word, str):
        raise InvalidProblem(
            f"cases must be names, or a dictionary of problems, not {type(word).__name__}"
        )
    if word == "feedback":
        return list(FEEDBACK)
    names = [name for name in CASES if _picks(word, name)]
    if names:
        return names
    close = difflib.get_close_matches(word, [*CASES, *GRADES, *TRACKS, "feedback"], n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InvalidProblem(f"the suite has no case {word!r}{hint}. stopline suite lists them")


def _names(cases: Any) -> list[str]:
    """The names of the cases that are asked for, each once, in the order of asking."""
    if cases is None:
        return list(CASES)
    several = isinstance(cases, Iterable) and not isinstance(cases, str)
    words = list(cases) if several else [cases]
    if not words:
        raise InvalidProblem("cases is empty: leave it out to take the whole suite")
    names = [name for word in words for name in _picked_by(word)]
    return list(dict.fromkeys(names))
