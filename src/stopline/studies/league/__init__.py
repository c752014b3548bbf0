"""Solvers on the same problems, under one scoring."""
