"""The cases, entrants, judging and figures of toolkits.py."""
