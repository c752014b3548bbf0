from importlib.util import find_spec

import pytest


def test_without_sumo_it_says_how_to_install_it(load, script, monkeypatch, capsys):
    monkeypatch.setattr(load("sumo_replay"), "find_spec", lambda name: None)
    assert script("sumo_replay") == 2
    assert 'pip install ".[sumo]"' in capsys.readouterr().err


@pytest.mark.skipif(not find_spec("libsumo"), reason="needs the extra named sumo")
def test_sumo_agrees_with_our_delay(script, report):
    assert script("sumo_replay") == 0
    assert "stops in time" in report()
