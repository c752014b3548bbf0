"""The suite as plain files, for other languages, and the scoring of their trajectory files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files import output
from stopline.files.examples import example_files
from stopline.judge.profiles import FADED_RED, samples
from stopline.judge.reference import is_unique
from stopline.judge.trajectory_file import read_trajectory
from stopline.problem import CAR, EXTENSIONS, Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.studies.progress import Progress, tracked
from stopline.studies.suite.cases import optimum, plain_law, track_of
from stopline.studies.suite.catalogue import CASES, VERSION, Plain
from stopline.studies.suite.entrant import Attempt
from stopline.studies.suite.results import Row, Scorer

FORMAT, FORMAT_VERSION, INDEX = "stopline suite", 1, "suite.json"
ENDINGS = (".csv", ".tsv", ".txt", ".dat")
POINTS = 2001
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
    index, files = [], dict(credits)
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
        if (name := path.stem.lower()) in found:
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
        return Attempt(trajectory=samples(problem, read_trajectory(path, in_si=True).values))
    except InvalidProblem as error:
        return Attempt(status="invalid", reason=str(error))


def _require_ours(folder: Path, names: list[Path]) -> None:
    output.make_folder(folder)
    index = (folder / INDEX).read_bytes() if (folder / INDEX).is_file() else b""
    for path in filter(Path.exists, (folder / name for name in names)):
        # An earlier version did not write the tables of the cases that came later.
        listed = path.stem not in CASES or f'"name": "{path.stem}"'.encode() in index
        if not (listed and f'"format": "{FORMAT}"'.encode() in index):
            raise InvalidProblem(f"{path} exists and is not part of a suite: choose another folder")


def _entry(name: str, best: Solution) -> Plain:
    p, case = best.problem, CASES[name]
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
    law, moving = best.problem.law, best.end_time
    # A law with no end is tabulated until it has faded, against its survival when the car rests.
    knots = law.knots[law.survival(law.knots) >= FADED_RED * law.survival(moving)]
    end = law.q if np.isfinite(law.q) else max(knots[-1], moving)
    spans = np.linspace(0.0, min(moving, end), POINTS), np.geomspace(moving / 2, end, POINTS)
    jumps = np.append(law.breakpoints, [end][: int(end == law.q)])
    steep = np.geomspace(law.knots[1], moving, POINTS * (0 in law.unbounded_at))
    after = np.unique(np.concatenate([*spans, steep, jumps]).clip(max=end))
    at = np.union1d(after, np.nextafter(jumps, 0))
    times, chances = law.atoms
    atom = np.zeros(len(at))
    atom[at.searchsorted(times)] = chances
    t = after[after.searchsorted(at)]
    return {"t": t, "survival": law.survival(at), "density": law.density(at), "atom": atom}


def _optimum_columns(best: Solution) -> dict[str, Array]:
    """The grid's nodes if there are any, and many times within each phase that may be curved."""
    t = [np.array([best.end_time, *(phase.start for phase in best.phases)])]
    if best.grid is None:
        arcs = [phase for phase in best.phases if phase.kind == "el"]
        t += [np.linspace(arc.start, arc.end, max(POINTS // len(arcs), 21)) for arc in arcs]
    else:
        t += [best.grid, np.linspace(0.0, best.end_time, POINTS * bool(best.problem.jerk))]
    times = np.unique(np.concatenate(t))
    return {"t": times, "x": best.position(times), "v": best.velocity(times)}


def _table(columns: dict[str, Array]) -> bytes:
    rows = np.column_stack(list(columns.values())).tolist()
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows]).encode()
