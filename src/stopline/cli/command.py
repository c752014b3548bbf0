"""A command's one way in, and its one way out: a record as JSON, CSV, a figure and text."""

import functools
import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stopline.cli.given import Given
from stopline.cli.program import Command
from stopline.cli.terminal import print_page
from stopline.display.records import Page
from stopline.files import output
from stopline.inputs.quantities import from_text, to_si
from stopline.inputs.table import dimension


@dataclass(frozen=True)
class Outputs:
    """What --json, --csv and --plot ask for, in a run that was `given` these inputs."""

    given: Given
    json: bool = False
    csv: Path | None = None
    plot: Path | None = None

    def check(self, *others: Path | None, inputs: Iterable[Path] = ()) -> None:
        """Raise now, before any work, if an output cannot be written or would replace an input."""
        output.check_outputs([self.csv, self.plot, *others], [*self.given.inputs, *inputs])
        if self.plot is not None:
            output.figure_format(self.plot)

    def write(
        self, record: Any, page: Page, more: Mapping[str, Any] | None = None, **drawing: Any
    ) -> None:
        """Write a record's files. Then print its JSON with `more` keys, or else the `page`.

        `drawing` goes to its `to_figure`. A doubt about a data file comes before the page, since
        nobody should act on advice before they have seen it.
        """
        if self.csv is not None:
            output.write_csv(self.csv, record.to_rows())
        if self.plot is not None:
            output.write_figure(self.plot, record.to_figure(**drawing))
        if self.json:
            print(output.json_text({**record.to_dict(), **(more or {}), **self.given.to_dict()}))
        else:
            print_page([*self.given.doubts(), *page])


def command(function: Command) -> Command:
    """Call `function` with the flags that it names, and the others as `given` and `outputs`.

    The outputs are checked first. A flag that has a `dimension` arrives in metres and seconds.
    """
    names = inspect.signature(function).parameters

    @functools.wraps(function)
    def run(**values: Any) -> Given:
        own = _taken(values, names)
        asked = _taken(values, ("json", "csv", "plot"))
        measured = {
            name: from_text(name, text)
            for name, text in own.items()
            if dimension(name) and text is not None
        }
        given = Given.gathered(values, measured)  # the values left are the shared flags
        outputs = Outputs(given, **asked)
        outputs.check()
        arguments = own | to_si(measured) | {"given": given, "outputs": outputs}
        function(**{name: value for name, value in arguments.items() if name in names})
        return given

    return run


def _taken(values: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The values with these names, which are removed from `values`."""
    return {name: values.pop(name) for name in names if name in values}
