"""What is known about a file because of the pipeline that wrote it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The role of a column that holds a pipeline's own flag, which keeps it from any other role.
FLAG = "flag"


@dataclass
class Reduction:
    """A pipeline's conventions, applied to one table. The default is a table of no known pipeline.

    Attributes:
        pipeline: The pipeline's name, as in `VelocityFile`.
        columns: The columns whose roles the pipeline fixes.
        unit: The unit of the velocities, for a file that does not show its own.
        instrument: The instrument, or its arm, for a file that names none.
        star: The star, as the pipeline's tag or folder names it.
        corrected: The columns of velocities that have the nightly zero point taken off.
        needs_drift: Whether a row with no measured drift is bad; None if that is not known.
        bad: Why the pipeline distrusts a row, by the row's position in the table.
        repeated: The positions of rows that a later row of the same exposure replaces.
        joined: By role, a value for each row that was found in another file.
        secular_m_s: The secular acceleration that has yet to be taken off each row.
        files: The other files that were read.
    """

    pipeline: str | None = None
    columns: dict[str, int] = field(default_factory=dict)
    unit: str | None = None
    instrument: str | None = None
    star: str | None = None
    corrected: set[int] = field(default_factory=set)
    needs_drift: bool | None = None
    bad: dict[int, str] = field(default_factory=dict)
    repeated: list[int] = field(default_factory=list)
    joined: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    secular_m_s: NDArray[np.float64] | float = 0.0
    files: list[Path] = field(default_factory=list)

    def mark(self, rows: NDArray[np.bool_], reason: str) -> None:
        """Note that these rows are bad. A row keeps the first reason that it is given."""
        for at in np.flatnonzero(rows).tolist():
            self.bad.setdefault(at, reason)
