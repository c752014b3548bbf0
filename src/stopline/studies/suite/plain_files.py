"""The suite as plain files, for other languages, and the scoring of their trajectory files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files import output
from stopline.files.examples import example_files
from stopline.judge.profiles import samples
from stopline.judge.reference import is_unique
from stopline.judge.tracing import FADED_RED
from stopline.judge.trajectory_file import read_trajectory
from stopline.problem import CAR, EXTENSIONS, Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.studies.progress import Progress, tracked
from stopline.studies.suite.cases import optimum, plain_law, track_of
from stopline.studies.suite.catalogue import CASES, VERSION, Plain
from stopline.studies.suite.entrant import Attempt
from stopline.studies.suite.scorer import Row, Scorer

FORMAT = "stopline suite"
FORMAT_VERSION = 1
INDEX = "suite.json"
ENDINGS = (".csv", ".tsv", ".txt", ".dat")
# Rows over a curved stretch: enough for straight lines to give a delay to about 1e-6 s.
POINTS = 2001
# However many curved phases share those rows, each gets this many.
FEWEST_POINTS = 21
# The fields of version 1. Later columns go at the end, for programs that read them by position.
FIRST_FIELDS = (*CAR, "safe", "jerk", "alpha_at_v_max", "energy_price")


def write_suite(folder: Path, problems: Mapping[str, Problem], progress: Progress) -> None:
    """Write the problems, a table of each law, and each optimum."""
    tables = [Path(part, f"{name}.csv") for part in ("laws", "optima") for name in problems]
    credits = {
        Path("signals", path.name): data
        for path, data in example_files().items()
        if path.parent.name == "signals" and path.suffix != ".csv"
    }
    _require_ours(folder, [Path(INDEX), Path("problems.csv"), *tables, *credits])
    index = []
    files = dict(credits)
    for name, problem in tracked(problems.items(), progress):
        best = optimum(name, problem)
        index.append(_entry(name, best))
        files[Path("laws", f"{name}.csv")] = _table(_law_columns(best))
        files[Path("optima", f"{name}.csv")] = _table(_optimum_columns(best))
    flat = [entry | {"law": entry["law"]["kind"]} for entry in index]
    about = {"format": FORMAT, "format_version": FORMAT_VERSION, "suite_version": VERSION}
    # The index comes first, since it is what marks the folder as ours if the rest is cut short.
    first = {
        Path(INDEX): output.json_text(about | {"problems": index}).encode(),
        Path("problems.csv"): output.csv_text(flat).encode(),
    }
    for path, data in (first | files).items():
        output.make_folder((folder / path).parent)
        output.write_bytes(folder / path, data)


def trajectory_files(folder: Path) -> dict[str, Path]:
    """The files of a folder that are named after a case."""
    found: dict[str, Path] = {}
    for path in _tables_in(folder):
        name = path.stem.lower()
        if name in found:
            raise InvalidProblem(f"{found[name]} and {path} are for the same case: remove one")
        if name in CASES:
            found[name] = path
    if not found:
        raise InvalidProblem(
            f"{folder} has no file named after a case, such as {next(iter(CASES))}.csv"
        )
    return found


def strays(folder: Path) -> list[Path]:
    """The tables of a folder that are named after no case, perhaps by a slip."""
    return [path for path in _tables_in(folder) if path.stem.lower() not in CASES]


def score_folder(name: str, folder: Path, scorer: Scorer) -> list[Row]:
    """A row for each problem, from the file of its name."""
    files = trajectory_files(folder)
    return [
        scorer.row(name, case, _attempt(problem, case, files.get(case)))
        for case, problem in scorer.problems.items()
    ]


def _tables_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in ENDINGS)


def _attempt(problem: Problem, case: str, path: Path | None) -> Attempt:
    if path is None:
        return Attempt(status="missing", reason=f"there is no file {case}.csv")
    try:
        reading = read_trajectory(path, in_si=True, red_until=problem.red_until)
        return Attempt(trajectory=replace(samples(problem, reading.values), notes=reading.notes))
    except InvalidProblem as error:
        return Attempt(status="invalid", reason=str(error))


def _require_ours(folder: Path, names: list[Path]) -> None:
    """Raise if a file of one of these names is there, and is not from an earlier suite."""
    output.make_folder(folder)
    index = (folder / INDEX).read_bytes() if (folder / INDEX).is_file() else b""
    is_a_suite = f'"format": "{FORMAT}"'.encode() in index
    for name in names:
        path = folder / name
        # An earlier version did not write the tables of the cases that came later.
        listed = path.stem not in CASES or f'"name": "{path.stem}"'.encode() in index
        if path.exists() and not (is_a_suite and listed):
            raise InvalidProblem(f"{path} exists and is not part of a suite: choose another folder")


def _entry(name: str, best: Solution) -> Plain:
    p = best.problem
    case = CASES[name]
    return {
        "name": name,
        "grade": case.grade,
        "tests": case.tests,
        **{field: getattr(p, field) for field in FIRST_FIELDS},
        "law": plain_law(name),
        "q": p.law.q if np.isfinite(p.law.q) else None,
        "mean_wait": p.law.mean,
        "expected_delay": best.expected_delay,
        "expected_cost": best.expected_cost,
        "cost_error": best.cost_error_estimate if p.extensions else np.ptp(best.delay_bounds),
        "guarantee": best.guarantee,
        "unique": is_unique(best),
        "track": track_of(p),
        **{field: getattr(p, field) for field in EXTENSIONS if field not in FIRST_FIELDS},
    }


def _law_columns(best: Solution) -> dict[str, Array]:
    """Rows close enough for straight lines. At a jump there are two, for before and after."""
    law = best.problem.law
    jumps = law.breakpoints
    if np.isfinite(law.q):
        jumps = np.append(jumps, law.q)
    shown = _law_times(best, jumps)
    # The first row of a jump is evaluated one float early, and shows the time of the jump itself.
    evaluated = np.union1d(shown, np.nextafter(jumps, 0))
    atom_times, chances = law.atoms
    atom = np.zeros(len(evaluated))
    atom[evaluated.searchsorted(atom_times)] = chances
    return {
        "t": shown[shown.searchsorted(evaluated)],
        "survival": law.survival(evaluated),
        "density": law.density(evaluated),
        "atom": atom,
    }


def _law_times(best: Solution, jumps: Array) -> Array:
    """Even times while the car moves, and geometric ones along the tail and any infinite peak."""
    law = best.problem.law
    rests_at = best.end_time
    end = law.q
    if np.isinf(end):
        # The table ends where the law has faded, against its survival when the car rests.
        knots = law.knots[law.survival(law.knots) >= FADED_RED * law.survival(rests_at)]
        end = max(knots[-1], rests_at)
    parts = [
        np.linspace(0.0, min(rests_at, end), POINTS),
        np.geomspace(rests_at / 2, end, POINTS),
        jumps,
    ]
    if 0 in law.unbounded_at:
        parts.append(np.geomspace(law.knots[1], rests_at, POINTS))
    return np.unique(np.concatenate(parts).clip(max=end))


def _optimum_columns(best: Solution) -> dict[str, Array]:
    """The grid's nodes if there are any, and many times within each phase that may be curved."""
    parts = [np.array([best.end_time, *(phase.start for phase in best.phases)])]
    if best.grid is None:
        arcs = [phase for phase in best.phases if phase.kind == "el"]
        for arc in arcs:
            parts.append(np.linspace(arc.start, arc.end, max(POINTS // len(arcs), FEWEST_POINTS)))
    else:
        parts.append(best.grid)
        if best.problem.jerk:  # its cells are parabolas
            parts.append(np.linspace(0.0, best.end_time, POINTS))
    times = np.unique(np.concatenate(parts))
    return {"t": times, "x": best.position(times), "v": best.velocity(times)}


def _table(columns: dict[str, Array]) -> bytes:
    """Columns of numbers as CSV, under their names."""
    rows = np.column_stack(list(columns.values())).tolist()
    lines = [",".join(map(str, row)) + "\n" for row in [list(columns), *rows]]
    return "".join(lines).encode()
