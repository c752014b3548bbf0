"""Estimate a grid's errors in speed, as a whole and cell by cell.

See "9. Refine" in docs/method.md. Where the corners can be located, errors are `measured` against
that plan. Elsewhere they are `inferred` from the KKT conditions between the nodes, and from the
change since a coarser grid.
"""

from stopline.discrete.estimates.errors import Errors
from stopline.discrete.estimates.inferred import Inferred, infer_errors
from stopline.discrete.estimates.measured import Measured, measure_errors

__all__ = ["Errors", "Inferred", "Measured", "infer_errors", "measure_errors"]
