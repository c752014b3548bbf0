"""The entrants, measurements and figures of solvers.py."""
