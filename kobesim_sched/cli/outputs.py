"""The files that commands write: which names they may have, and where their text goes."""

import sys
from collections.abc import Mapping
from pathlib import Path

import click

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs, write_whole

# The endings that promise a format, and so must not be given to text in another.
_NOT_TEXT = {".xlsx", ".xlsm", ".xls", ".ods", ".docx", ".doc", ".odt", ".rtf", ".pdf", ".ps"}
_NOT_TEXT |= {".eps", ".png", ".jpg", ".jpeg", ".svg", ".fits", ".fit", ".parquet", ".feather"}
_NOT_TEXT |= {".h5", ".hdf5", ".npy", ".npz", ".pkl", ".db", ".sqlite", ".gz", ".bz2", ".zip"}
_TEXT = {".csv", ".ecsv", ".tsv", ".json", ".html", ".htm", ".tex", ".xml", ".vot", ".rdb", ".yaml"}


def text_format(path: Path | None, stated: str | None, endings: Mapping[str, str]) -> str | None:
    """The format to write: the one stated, else the one that `endings` gives the file, if any."""
    protect_inputs([path])
    ending = path.suffix.lower() if path else ""
    if ending in _NOT_TEXT or (stated is None and ending in _TEXT and ending not in endings):
        raise KobesimError(
            f"This command cannot write {ending} files; end the name {path} in one of "
            f"{', '.join(endings)}."
        )
    return stated or endings.get(ending)


def write_or_print(text: str, path: Path | None) -> None:
    if path is None or str(path) == "-":
        # Redirected, it is a file like any other: UTF-8, with its own line ends.
        as_bytes = hasattr(sys.stdout, "buffer") and not sys.stdout.isatty()
        click.echo(text.encode() if as_bytes else text, nl=False)
    else:
        protect_inputs([path])
        write_whole(path, text)
        click.echo(f"Wrote {path}", err=True)
