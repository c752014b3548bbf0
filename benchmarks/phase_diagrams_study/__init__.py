"""The parts of phase_diagrams.py."""
