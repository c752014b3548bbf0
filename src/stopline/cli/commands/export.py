"""``stopline export``."""

from pathlib import Path

from stopline.cli.command import Given, Outputs, command
from stopline.errors import InvalidProblem
from stopline.studies.export.mat_file import qp_variables, write_qp


@command
def export(given: Given, outputs: Outputs, out: Path) -> None:
    """Write one QP as a MATLAB file."""
    if out.suffix != ".mat":  # loaders of such files accept no other
        raise InvalidProblem(f"cannot write {out}: a QP's file name must end in .mat")
    outputs.check(out)
    qp = qp_variables(given.problem, **given.how())
    write_qp(out, qp)
    facts = {
        "Wrote": str(out),
        "Size": f"{qp['n']:,.0f} variables, {qp['m']:,.0f} rows",
        "Objective": f"{qp['objective']:.12g}",
        "Note": None if qp["unique"] else "The optimum may not be unique: compare objectives.",
    }
    outputs.write(qp, [*given.to_page(given.problem), facts])
