"""What the user gave by flags and a scenario, and the account of how it was understood."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stopline.errors import InvalidProblem
from stopline.files import quantities
from stopline.files.output import check_outputs, figure_format, printable
from stopline.files.scenario import (
    FILE_KEYS,
    Readings,
    build_problem,
    input_files,
    override,
    read_data,
    read_scenario,
)

if TYPE_CHECKING:
    from stopline.problem import Problem


@dataclass
class _Account:
    """Shared by a `Given` and its altered copies, so that a file is read and reported once."""

    readings: Readings = field(default_factory=dict)
    told: bool = False


@dataclass(frozen=True)
class Given:
    """What the user gave: `settings` is the scenario overridden by `flags`, with units converted.

    `inputs` holds the scenario's file and every data file that it or a flag names. `written` is
    `settings` as the user wrote it. `in_si` says whether the numbers are known to be in metres and
    seconds, which they are once any value has a unit.
    """

    settings: dict[str, Any]
    flags: dict[str, Any]
    scenario: Path | None
    inputs: list[Path]
    written: dict[str, Any] = field(default_factory=dict)
    in_si: bool = False
    _account: _Account = field(default_factory=_Account)

    @classmethod
    def gathered(cls, values: dict[str, Any], own: dict[str, Any]) -> "Given":
        """From the values of the shared flags, and of a command's `own` that take a unit."""
        scenario = values.get("scenario")
        flags, own = _from_flags(values | {"scenario": None}), _from_flags(own)
        # After a --window with one time, the next flag's value is left over and taken for the
        # scenario. So the flags' own faults are named first.
        quantities.to_si(flags)
        in_file = read_scenario(scenario) if scenario else {}
        inputs = input_files(in_file) + input_files(flags) + ([scenario] if scenario else [])
        written = override(in_file, flags)
        # A unit that a flag overrides still shows what the scenario's other numbers mean.
        in_si = any(map(quantities.has_units, (in_file, flags, own)))
        return cls(quantities.to_si(written), flags, scenario, inputs, written | own, in_si)

    @property
    def readings(self) -> Readings:
        """The data files that have been read so far."""
        return self._account.readings

    @functools.cached_property
    def problem(self) -> "Problem":
        """The problem that the settings describe."""
        with self.explaining_units():
            return build_problem(self.settings, self.readings)

    @contextmanager
    def explaining_units(self) -> Iterator[None]:
        """Add how units were read to a refusal, whose numbers may not be those that were typed."""
        try:
            yield
        except InvalidProblem as error:
            if not self.in_si:
                raise
            read = "; ".join(f"{key} {text}" for key, text in self._units().items())
            raise type(error)(f"{error}\nBare numbers are in metres and seconds: {read}") from None

    def _units(self) -> dict[str, str]:
        return quantities.understood_text(self.written) if self.in_si else {}

    def show(self) -> None:
        """Print what was understood: the law and the car, the units, and any data file."""
        from stopline.cli.terminal import print_facts

        print_facts(self.problem.facts())
        print()
        self.show_inputs()

    def show_inputs(self) -> None:
        """Print how units and data files were read, if there are any."""
        from stopline.cli.terminal import print_facts

        self._account.told = True
        if self.in_si:
            print_facts({"Units": "metres and seconds, for bare numbers too"} | self._units())
            print()
        for reading in self.readings.values():
            print_facts(reading.facts())
            for note in reading.notes:
                print(f"Note: {printable(note)}")
            print()

    def show_untold(self) -> None:
        """Print the same, unless the command has. A script may build its problems itself."""
        if self._account.told:
            return
        for key in FILE_KEYS:
            if isinstance(path := self.settings.get(key), Path) and path.is_file():
                read_data(key, self.settings, self.readings)
        if self.in_si or self.readings:
            print()
            self.show_inputs()

    def to_dict(self, several: bool = False) -> dict[str, Any]:
        """The keys that every command adds to its JSON, on what was understood.

        They are `units` if a value has one, and `reading` if a file was read. A command that may
        read `several` files has the list `readings` instead.
        """
        self._account.told = True
        found: dict[str, Any] = {"units": quantities.understood(self.written)} if self.in_si else {}
        if readings := [reading.to_dict() for reading in self.readings.values()]:
            found |= {"readings": readings} if several else {"reading": readings[0]}
        return found

    def check_outputs(self, *paths: Path | None, plot: Path | None = None) -> None:
        """Raise now, before any work, if an output cannot be written or would replace an input."""
        check_outputs([*paths, plot], self.inputs)
        if plot is not None:
            figure_format(plot)


def _from_flags(values: dict[str, Any]) -> dict[str, Any]:
    return {key: quantities.from_text(key, x) for key, x in values.items() if x is not None}
