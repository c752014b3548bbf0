import io
import sys

from stopline.cli.progress import ProgressBar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def count_to_five():
    with ProgressBar("Solving [a]") as bar:
        for done in range(2, 6):
            bar(done, 5)
        print("result")
    return bar


def test_a_pipe_gets_no_bar_but_the_counts_are_kept(capsys):
    bar = count_to_five()
    assert (bar.earlier, bar.done) == (2, 5)
    assert tuple(capsys.readouterr()) == ("result\n", "")


def test_a_terminal_gets_a_bar_and_standard_output_stays_apart(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    count_to_five()
    assert "Solving [a]" in terminal.getvalue()
    assert "5/5" in terminal.getvalue()
    assert capsys.readouterr().out == "result\n"
