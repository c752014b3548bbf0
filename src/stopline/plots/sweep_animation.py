"""The tank for each value of one input in turn, as a GIF or as a page with a slider."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import animation

from stopline.display.units import PLAIN, Units
from stopline.files.output import PathLike, animation_format, write_bytes
from stopline.plots import style, timeline
from stopline.plots.legends import add_legend
from stopline.plots.sweep import Solutions, say, setting_text, shared_text
from stopline.plots.water import draw_tank

FILM_SECONDS = 5
FILM_DPI = 100
# Matplotlib's page loads its buttons' icons from the network. These characters replace them.
BUTTONS = {
    **{"minus": "−", "plus": "+", "pause": "❙❙", "play": "▶", "play fa-flip-horizontal": "◀"},
    **{"fast-backward": "|◀◀", "step-backward": "|◀", "step-forward": "▶|", "fast-forward": "▶▶|"},
}
PAGE = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>stopline</title>\n'


def write_animation(
    path: PathLike,
    key: str,
    values: Sequence[Any],
    solutions: Solutions,
    units: Units = PLAIN,
) -> None:
    """Write the tank for each value in turn, as a GIF or as one page with a slider."""
    solved = list(filter(None, solutions))
    ending = animation_format(path)
    end = timeline.width(*solved)
    top = max(float(np.max(s.problem.fastest([0, end]))) for s in solved)
    figure, ax = style.new_figure(size=(7, 3.8))
    # The axes stay put while the legend changes.
    figure.set_layout_engine("none")
    ax.set_position((0.1, 0.13, 0.62, 0.67))
    figure.suptitle(shared_text([key], solved, units), fontsize="medium", wrap=True)
    rate = int(np.clip(len(values) / FILM_SECONDS, 1, 25))
    writer: animation.AbstractMovieWriter = animation.PillowWriter(rate)
    if ending == "html":
        writer = animation.HTMLWriter(rate, embed_frames=True, embed_limit=np.inf)

    with tempfile.TemporaryDirectory() as folder:
        film = Path(folder, f"film.{ending}")
        with writer.saving(figure, film, FILM_DPI):
            for value, solution in zip(values, solutions, strict=True):
                ax.clear()
                text = setting_text(key, value, units)
                if solution is None:
                    style.label_axes(ax, "t", "v", units)
                    say(ax, "no plan")
                else:
                    add_legend(ax, draw_tank(ax, solution, None, units, end), "beside")
                    delay = style.unit_of("t", units).text(solution.expected_delay, 4)
                    text += f":  expected delay {delay}"
                ax.set(xlim=timeline.limits(0, end), ylim=(-0.03 * top, 1.04 * top))
                ax.set_title(text, loc="left", fontsize="medium")
                writer.grab_frame()
        data = film.read_bytes()
    write_bytes(path, data if ending == "gif" else _offline(data.decode()).encode())


def _offline(fragment: str) -> str:
    """Matplotlib's player as a whole page that loads nothing."""
    fragment = re.sub(r"<link[^>]*>", "", fragment)
    icon = r'<i class="fa fa-([^"]*)"></i>'
    return PAGE + re.sub(icon, lambda found: BUTTONS.get(found[1], found[1]), fragment)
