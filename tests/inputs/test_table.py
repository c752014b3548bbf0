import dataclasses
import subprocess
import sys

import stopline as sl
from stopline.files.reading import FILE_OPTIONS
from stopline.inputs import table

# A stopline whose Problem has one more field, and whose table has one more entry.
WITH_A_NEW_FIELD = """
import dataclasses, json, pathlib
import stopline.problem
from stopline.quantities import units
from stopline.inputs import table

@dataclasses.dataclass(frozen=True, kw_only=True)
class Problem(stopline.problem.Problem):
    length: float = 0.0

    def to_dict(self):
        return super().to_dict() | {"length": self.length}

stopline.problem.Problem = Problem
table.CAR_OPTIONS["length"] = table.Input(units.LENGTH, "L", "From bumper to bumper.")

from typer.testing import CliRunner
from stopline.cli import app
from stopline.studies.suite import cases, catalogue

def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout

car = "--uniform 60 --alpha 2 --beta 4 --v-max 15 --v0 12 --distance 200 --solver exact --json"
pathlib.Path("s.toml").write_text('length = "10 ft"')
assert "bumper" in run("solve --help")
assert json.loads(run(f"solve {car} --length 4"))["problem"]["length"] == 4
assert json.loads(run(f"solve s.toml {car}"))["problem"]["length"] == 3.048
rows = json.loads(run(f"sweep {car} --jobs 1 --vary length=1m:3m:2m"))["rows"]
assert [(row["length"], row["status"]) for row in rows] == [(1, "ok"), (3, "ok")]
catalogue.CASES["uniform"].car["length"] = 5
assert cases.suite("uniform")["uniform"].length == 5
"""


def test_one_entry_takes_a_new_field_to_flags_scenarios_units_sweeps_and_the_suite(tmp_path):
    subprocess.run([sys.executable, "-c", WITH_A_NEW_FIELD], cwd=tmp_path, check=True)


def test_every_field_of_a_problem_has_an_entry():
    fields = [field.name for field in dataclasses.fields(sl.Problem) if field.name != "law"]
    assert sorted(fields) == sorted([*table.CAR, *table.CAR_OPTIONS])


def test_the_keys_keep_the_order_that_stored_journals_rely_on():
    released = """distance v0 v_max alpha beta safe jerk alpha_at_v_max energy_price uniform
    exponential countdown window discrete scipy density density_table red_times until likely weights
    column phase device where sheet start_column end_column count_column time_column time_unit
    decimal date_order steps smooth elapsed solver cells tol"""
    assert [key for key in table.INPUTS if key in released.split()] == released.split()
    assert FILE_OPTIONS.keys() <= table.INPUTS.keys()
