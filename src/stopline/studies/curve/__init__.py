"""The switching curve of a law and a car, and its check against the QP."""

from stopline.studies.curve.record import switching_curve

__all__ = ["switching_curve"]
