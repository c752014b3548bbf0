"""The switching curve: where optimal plans change from easing off to full braking for good."""

from stopline.exact.switching.switches import AT_A_BOUND
from stopline.exact.switching.tracing import (
    Branch,
    duration_of,
    latest_traceable,
    resampled,
    steps_of,
    trace,
    with_breaks,
)

__all__ = [
    "AT_A_BOUND",
    "Branch",
    "duration_of",
    "latest_traceable",
    "resampled",
    "steps_of",
    "trace",
    "with_breaks",
]
