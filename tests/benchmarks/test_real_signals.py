import csv
import runpy
import sys
from pathlib import Path

import pytest

from stopline.studies.signals import drivers

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "real_signals.py"


@pytest.fixture
def script(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.chdir(tmp_path)
    Path("reds.csv").write_text("red\n30\n")

    def exit_code(*words):
        monkeypatch.setattr(sys, "argv", [str(SCRIPT), "--quick", "--out", "out", *words])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(SCRIPT), run_name="__main__")
        return stop.value.code

    return exit_code


def test_a_users_file_and_car_are_scored_and_the_files_name_stays_text(script):
    Path(r"=$x^$.csv").write_text("a,b\n1,20\n1,20\n1,20\n1,20\n")
    assert script(r"=$x^$.csv", "--column", "b", "--v-max", "10", "--distance", "100") == 0
    rows = list(csv.DictReader(Path("out/real_signals.csv").read_text().splitlines()))
    assert {row["signal"] for row in rows} == {"'=$x^$"}
    gentle = [float(row["delay"]) for row in rows if row["driver"] == drivers.GENTLE]
    assert gentle == pytest.approx([25 / 6] * 2)


def test_a_wrong_delay_fails_the_run(script, monkeypatch, capsys):
    right = drivers.knowing_delay
    monkeypatch.setattr(drivers, "knowing_delay", lambda problem: right(problem) - 0.3)
    assert script("reds.csv") == 1
    assert "gain over 'knows T' is" in capsys.readouterr().err
    assert "**Failed:**" in Path("out/README.md").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "absent.csv"),
        (["reds.csv", "reds.csv"], "given twice"),
        (["--distance", "20"], "cannot stop"),
        (["--alpha", "nan"], "alpha must be finite"),
        (["--draws", "1"], "draws must be between"),
        (["--seed", "-1"], "seed must be between"),
    ],
)
def test_bad_input_is_named_and_exits_with_2(script, capsys, words, message):
    assert script(*words) == 2
    assert message in capsys.readouterr().err
