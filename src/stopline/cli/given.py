"""What the user gave by flags and a scenario, and the account of how it was understood."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stopline.cli.program import warn
from stopline.display.records import Page
from stopline.display.units import PLAIN, Units
from stopline.errors import InvalidProblem
from stopline.inputs import quantities, scenario
from stopline.inputs.scenario import Readings
from stopline.inputs.table import SOLVING
from stopline.inputs.vary import read_vary, varies_a_key
from stopline.problem import Problem


@dataclass(frozen=True)
class Given:
    """What the user gave: `settings` is the scenario overridden by `flags`, with units converted.

    `inputs` holds the scenario's file and every data file that it or a flag names. `written` is
    `settings` as the user wrote it. `in_si` says whether the numbers are known to be in metres and
    seconds, which they are once any value has a unit. `readings` has the files read so far,
    of which a sweep may have `several`.
    """

    settings: dict[str, Any]
    flags: dict[str, Any]
    scenario: Path | None
    inputs: list[Path]
    written: dict[str, Any]
    in_si: bool
    several: bool
    readings: Readings = field(default_factory=dict)

    @classmethod
    def gathered(cls, values: dict[str, Any], own: dict[str, Any]) -> "Given":
        """From the values of the shared flags, and of a command's `own` that take a unit."""
        flags = {key: quantities.from_text(key, x) for key, x in values.items() if x is not None}
        path = flags.pop("scenario", None)
        texts = flags.pop("vary", [])
        single = dict(flags)
        varied = read_vary(list(filter(varies_a_key, texts)), single)
        flags = varied | single
        # After a --window with one time, the next flag's value is left over and taken for the
        # scenario. So the flags' own faults are named first.
        quantities.to_si(flags)
        in_file = scenario.read_scenario(path, flags) if path else {}
        inputs = scenario.input_files(in_file) + scenario.input_files(flags)
        if path:
            inputs.append(path)

        # To vary a key of the scenario changes nothing else, even if that key is its law.
        replacing = {key: x for key, x in flags.items() if not (key in varied and key in in_file)}
        written = scenario.override(in_file, replacing) | varied
        # Now that the law is known, so are the parameters that --vary may name.
        varied = read_vary(texts, single, law=written)
        flags = varied | single
        written |= varied
        lost = ", ".join(scenario.lost_details(in_file, written))
        if lost:
            warn(f"a law's flag replaces the scenario's whole law, so this is not used: {lost}.")
        # A unit that a flag overrides still shows what the scenario's other numbers mean.
        in_si = any(any(quantities.with_units(x)) for x in (in_file, flags, own))
        settings = quantities.to_si(written)
        return cls(settings, flags, path, inputs, written | own, in_si, "vary" in values)

    @functools.cached_property
    def problem(self) -> Problem:
        """The problem that the settings describe."""
        with self.explaining_units():
            return scenario.build_problem(self.settings, self.readings)

    @functools.cached_property
    def units(self) -> Units:
        """The units in which to show results to people: those typed, a flag's before a file's."""
        return quantities.shown_units(self.flags, self.written) if self.in_si else PLAIN

    def how(self, *keys: str) -> dict[str, Any]:
        """The keyword arguments for `stopline.solve` that were given: all, or only these."""
        return scenario.solve_options(self.settings, keys or SOLVING)

    @contextmanager
    def explaining_units(self) -> Iterator[None]:
        """Add how units were read to a refusal, whose numbers may not be those that were typed."""
        try:
            yield
        except InvalidProblem as error:
            if not self.in_si:
                raise
            read = "; ".join(map(" ".join, quantities.understood_text(self.written).items()))
            message = self.units.show(error.message)
            raise type(error)(
                f"{message}\nBare numbers are in metres and seconds: {read}"
            ) from None

    def doubts(self) -> Page:
        """Each reason to doubt that a file's numbers are what the user means."""
        notes = (f"{one.path}: {note}" for one in self.readings.values() for note in one.notes)
        for note in dict.fromkeys(notes):
            yield from (f"Note: {note}", "")

    def to_page(self, problem: Problem | None = None) -> Page:
        """What was understood: the law and the car of a `problem`, any units and any data file."""
        if problem and self.in_si:  # the car's numbers follow, with their units
            yield from (problem.facts() | {"Car": "safe" if problem.safe else None}, "")
        elif problem:
            yield from (problem.facts(), "")
        if self.in_si:
            units = {"Units": "metres and seconds, for bare numbers too"}
            yield from (units | quantities.understood_text(self.written), "")
        for reading in self.readings.values():
            yield from (reading.facts(), "")

    def to_dict(self) -> dict[str, Any]:
        """The same for JSON: `units`, and `reading` or, of `several` files, `readings`."""
        found: dict[str, Any] = {"units": quantities.understood(self.written)} if self.in_si else {}
        readings = [reading.to_dict() for reading in self.readings.values()]
        if readings:
            found |= {"readings": readings} if self.several else {"reading": readings[0]}
        return found
