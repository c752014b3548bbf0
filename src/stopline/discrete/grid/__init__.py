"""Grids: where one ends, where its nodes go, and runs of its nodes or cells."""

from stopline.discrete.grid.breaks import SLIVER, Breaks
from stopline.discrete.grid.first import first_grid
from stopline.discrete.grid.horizon import (
    first_horizon,
    horizon_holds,
    last_time,
    longer_horizon,
    price_to_rest,
)
from stopline.discrete.grid.nodes import cut, is_among, with_nodes
from stopline.discrete.grid.runs import Runs
from stopline.discrete.grid.uniform import uniform_grid

__all__ = [
    "SLIVER",
    "Breaks",
    "Runs",
    "cut",
    "first_grid",
    "first_horizon",
    "horizon_holds",
    "is_among",
    "last_time",
    "longer_horizon",
    "price_to_rest",
    "uniform_grid",
    "with_nodes",
]
