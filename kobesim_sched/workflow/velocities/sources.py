"""Which file a point came from, and which file a user means."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import real_path
from kobesim_sched.ledger.velocities import Source
from kobesim_sched.names import storable


def source_of(path: Path, survey_folder: Path, pipeline: str | None = None) -> Source:
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    return Source(storable(path.name), sha256, place_of(path, survey_folder), pipeline)


def place_of(path: Path, survey_folder: Path) -> str:
    """Relative to the survey's folder if inside it, so that the folder can be moved."""
    whole, folder = real_path(path.parent) / path.name, real_path(survey_folder)
    return storable((whole.relative_to(folder) if folder in whole.parents else whole).as_posix())


def is_same_file(stored: Source, new: Source) -> bool:
    """The same contents or the same place."""
    return stored.sha256 == new.sha256 or is_same_place(stored, new)


def is_same_place(stored: Source, new: Source) -> bool:
    """Where no place was recorded, the name must do."""
    return stored.path == new.path if stored.path else stored.file_name == new.file_name


def sources_meant(
    given: str | Path,
    sources: Mapping[int, Source],
    instruments: Mapping[int, set[str]],
    survey_folder: Path,
    star: str,
) -> set[int]:
    """The ids of every import of the one file that `given` names.

    `instruments` has an entry for each source that the star has points from.
    """
    path = Path(given)
    named = {n: sources[n] for n in instruments if sources[n].file_name == storable(path.name)}
    files = _files(named, instruments)
    if not files:
        raise KobesimError(f"{star} has no velocity from a file called {given}; see `rv list`.")
    fitting = files
    if os.fspath(given) != path.name:
        fitting = _files_at(path, files, named, survey_folder)
    if len(fitting) == 1:
        return fitting[0]
    choices = " and ".join(_describe(file, named, instruments) for file in files)
    if not fitting:
        raise KobesimError(f"{star} has no velocity from {given}, only from {choices}; name that.")
    raise KobesimError(
        f"{star} has velocities from {choices}, and {given} could mean either; give --source "
        "with its folder, or give --instrument."
    )


def _files(named: Mapping[int, Source], instruments: Mapping[int, set[str]]) -> list[set[int]]:
    """Imports of one name, grouped into files. With no place recorded, the instrument tells."""
    by_place: dict[str, set[int]] = {}
    for number, source in named.items():
        if source.path:
            by_place.setdefault(source.path, set()).add(number)
    files = list(by_place.values())
    for number in (n for n, source in named.items() if not source.path):
        for file in files:
            if any(instruments[number] & instruments[other] for other in file):
                file.add(number)
                break
        else:
            files.append({number})
    return files


def _files_at(
    path: Path, files: list[set[int]], named: Mapping[int, Source], survey_folder: Path
) -> list[set[int]]:
    """The files that a path with a folder could be, by the surest sign that any of them shows."""
    place = place_of(path, survey_folder)
    sha256 = source_of(path, survey_folder).sha256 if path.is_file() else None
    tail = PurePosixPath(storable(path.as_posix())).parts
    signs = (
        {n for n, source in named.items() if source.path == place},
        {n for n, s in named.items() if PurePosixPath(s.path or "").parts[-len(tail) :] == tail},
        {n for n, source in named.items() if source.sha256 == sha256},
        {n for n, source in named.items() if source.path is None},
    )
    surest = next(filter(None, signs), set())
    return [file for file in files if file & surest]


def _describe(
    file: set[int], named: Mapping[int, Source], instruments: Mapping[int, set[str]]
) -> str:
    newest = named[max(file)]
    place = newest.path or newest.file_name
    if newest.path == newest.file_name:
        place = f"./{place}"
    return f"{place} ({', '.join(sorted(set().union(*(instruments[n] for n in file))))})"
