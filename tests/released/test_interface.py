"""All that 0.1.0 offered is still there. Anything optional may be added."""

import json
from pathlib import Path

import pytest

import stopline

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "0.1.0" / "interface.json").read_text("utf-8"))


def breaks(then, now):
    """The arguments or flags that are gone or changed, and the new ones that are required."""
    changed = [name for name in then if now.get(name) != then[name]]
    return changed + [name for name in now if name not in then and now[name].endswith("required")]


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3: None, []),
        (lambda a, b=2: None, ["b"]),
        (lambda a, c=2, b=1: None, ["b"]),
        (lambda x, b=1: None, ["a", "x"]),
        (lambda a, b=1, *, d: None, ["d"]),
    ],
)
def test_the_check_tells_an_addition_from_a_break(survey, changed, broken):
    assert breaks(survey.arguments(lambda a, b=1: None), survey.arguments(changed)) == broken


@pytest.mark.parametrize("path", RELEASED["python"])
def test_a_name_keeps_its_arguments_and_attributes(survey, path):
    then, now = RELEASED["python"][path], survey.describe(path)
    assert path in survey.public_objects()
    assert breaks(then.get("arguments", {}), now.get("arguments", {})) == []
    for key in ("bases", "attributes"):
        assert set(then.get(key, ())) <= set(now.get(key, ()))
    for name, arguments in then.get("methods", {}).items():
        assert breaks(arguments, now["methods"][name]) == [], name
    # A new abstract method would break a user's own subclass.
    assert set(now.get("abstract", ())) <= set(then.get("abstract", ()))
    assert now.get("dataclass") or not then.get("dataclass")


def test_a_star_import_gives_every_name_that_is_listed():
    names = {}
    exec("from stopline import *", names)
    assert set(stopline.__all__) <= names.keys()


def test_the_commands_keep_their_flags(survey):
    now = survey.command_flags()
    broken = {name: breaks(then, now[name]) for name, then in RELEASED["commands"].items()}
    assert not any(broken.values()), broken


@pytest.mark.parametrize("name", RELEASED["scripts"])
def test_a_script_keeps_its_name_and_flags(survey, name):
    now = survey.script_flags(HERE.parents[1] / "benchmarks" / name)
    assert breaks(RELEASED["scripts"][name], now) == []


@pytest.mark.parametrize("run", RELEASED["outputs"])
def test_a_command_keeps_its_json_keys_and_csv_columns(survey, run, tmp_path):
    now = survey.outputs(run, tmp_path)
    for form, keys in RELEASED["outputs"][run].items():
        assert set(keys) - set(now[form]) == set(), form
