"""The cases and measurements of accuracy.py."""
