"""The open benchmark: a suite of problems, and any solver on them under one scoring."""

from stopline.studies.league.cases import suite
from stopline.studies.league.running import benchmark

__all__ = ["benchmark", "suite"]
