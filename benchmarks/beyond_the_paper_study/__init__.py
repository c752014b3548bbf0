"""The parts of beyond_the_paper.py."""
