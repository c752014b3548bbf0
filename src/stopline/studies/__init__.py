"""Experiments on the solvers. They return plain records and print nothing."""
