"""A benchmark's results for people: on the terminal, or as a folder with a page and its data."""

from collections.abc import Iterable
from pathlib import Path

from stopline.display.records import Page, Table
from stopline.errors import InvalidProblem
from stopline.files import output
from stopline.files.provenance import provenance
from stopline.studies.suite.catalogue import DT, VERSION
from stopline.studies.suite.results import Results

PAGE = "README.md"
CSV = "results.csv"
JSON = "results.json"
FIGURE = "regret.png"
TITLE = "# Solvers on the stopline suite"
COLUMNS = ("case", "status", "score", "rank", "seconds", "regret", "velocity_error", "reason")
LEGEND = (
    f"Standings on suite version {VERSION}. A score is the share of the targets on regret and on "
    "speed that a solver reaches. Regret is in seconds, over the legal answers."
)
LEGEND_OF_DT = (
    f"An entrant with a dt gave a policy, which was driven every {DT:g} s behind the shield. Any "
    "other gave a whole trajectory, and was not held to that step."
)


def legend(results: Results) -> list[str]:
    """Sentences on how to read the standings."""
    driven = any(row["dt"] is not None for row in results)
    return [LEGEND, LEGEND_OF_DT] if driven else [LEGEND]


def standings(results: Results) -> list[Table]:
    """The standings, and then each solver's score by track if there are several."""
    tables = [results.standings().to_table()]
    if len(results.tracks) > 1:
        tables.append(_scores_by_track(results))
    return tables


def _scores_by_track(results: Results) -> Table:
    scores = {row["solver"]: {"score by track": row["solver"]} for row in results.standings()}
    for track in results.tracks:
        for row in results.standings(track):
            scores[row["solver"]][track] = row["score"]
    return Table(list(scores.values()), digits=3)


def page(results: Results, names: Iterable[str]) -> Page:
    """The rows of the solvers with these names, and everyone's standings."""
    for name in names:
        yield from (name, Table(results.by_solver()[name], COLUMNS, 3), "")
    yield from legend(results)
    for table in standings(results):
        yield from ("", table)


def prepare(folder: Path) -> list[Path]:
    """The report's files. Raises if one of them is there, and is not from an earlier report."""
    output.make_folder(folder)
    paths = [folder / name for name in (PAGE, CSV, JSON, FIGURE)]
    existing = [path for path in paths if path.exists()]
    is_a_report = (folder / PAGE).is_file() and (folder / PAGE).read_bytes().startswith(
        TITLE.encode()
    )
    if existing and not is_a_report:
        raise InvalidProblem(
            f"{existing[0]} is not part of a benchmark's report: choose another --out"
        )
    return paths


def write_report(folder: Path, results: Results) -> None:
    """Write the files that `prepare` names."""
    text = output.markdown_text
    made = provenance()
    parts = [
        TITLE,
        *legend(results),
        f"Legal means to within {results.tol:g}. The velocity error is a share of v_max.",
        *(output.markdown_table(*table).rstrip() for table in standings(results)),
        f"![Targets reached, and regret against time]({FIGURE})",
        f"Data: [{CSV}]({CSV}), [{JSON}]({JSON})",
    ]
    for name, rows in results.by_solver().items():
        parts += [f"## {text(name)}", output.markdown_table(rows, COLUMNS, 3).rstrip()]
    parts += ["## How this was made", "\n".join(f"- {k}: {text(v)}" for k, v in made.items())]
    output.write_text(folder / PAGE, "\n\n".join(parts) + "\n")
    results.to_csv(folder / CSV)
    data = output.json_text(results.to_dict() | {"provenance": made})
    output.write_text(folder / JSON, data + "\n")
    output.write_figure(folder / FIGURE, results.to_figure())
