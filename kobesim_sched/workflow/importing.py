"""The report of an import."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kobesim_sched.errors import KobesimError


@dataclass
class ImportReport:
    """What a file was taken to be and what became of its rows.

    Attributes:
        file: The file, as it was named.
        added: How many rows were new.
        updated: How many rows changed something that was stored.
        unchanged: How many rows changed nothing.
        understood: How the file was read: its layout, columns and units.
        skipped: The rows that were left out, each with the reason.
        warnings: Whatever else deserves a look.
        targets: The stars that a file of velocities was given to.
        ambiguous: How many rows could mean two things. If there are any, nothing is stored.
        questions: For those rows, what is in doubt and which flag settles it.
        retired: How many stored velocities are no longer used, because this file has dropped them.
        changes: For a list of stars, each value that it changed, with the old beside the new.
    """

    file: str
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    ambiguous: int = 0
    questions: list[str] = field(default_factory=list)
    retired: int = 0
    changes: list[str] = field(default_factory=list)


class AmbiguousImportError(KobesimError):
    """An import was refused because some rows could mean two things.

    Attributes:
        reports: The plan for each file. None of it was carried out.
    """

    def __init__(self, message: str, reports: Sequence[ImportReport] = ()) -> None:
        super().__init__(message)
        self.reports = list(reports)
