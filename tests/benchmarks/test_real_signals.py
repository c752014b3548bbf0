from pathlib import Path

import pytest

from real_signals_study import drivers


@pytest.fixture(autouse=True)
def one_red(tmp_path):
    (tmp_path / "reds.csv").write_text("red\n30\n")


def test_a_users_file_and_car_are_scored_and_the_files_name_stays_text(read_csv, script):
    Path(r"=$x^$.csv").write_text("a,b\n1,20\n1,20\n1,20\n1,20\n")
    assert (
        script("real_signals", r"=$x^$.csv", "--column", "b", "--v-max", "10", "--distance", "100")
        == 0
    )
    rows = read_csv("out/real_signals.csv")
    assert {row["signal"] for row in rows} == {"'=$x^$"}
    gentle = [float(row["delay"]) for row in rows if row["driver"] == drivers.GENTLE]
    assert gentle == pytest.approx([25 / 6] * 2)


def test_a_wrong_delay_fails_the_run(report, script, monkeypatch, capsys):
    right = drivers.knowing_delay
    monkeypatch.setattr(drivers, "knowing_delay", lambda problem: right(problem) - 0.3)
    assert script("real_signals", "reds.csv") == 1
    assert "gain over 'knows T' is" in capsys.readouterr().err
    assert "**Failed:**" in report()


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
    assert script("real_signals", *words) == 2
    assert message in capsys.readouterr().err
