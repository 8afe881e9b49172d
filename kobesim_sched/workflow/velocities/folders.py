"""The series of velocities in the folders that a user names, less those that are to be ignored."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.folders import FoundSeries, find_series
from kobesim_sched.readers.pipeline_names import SERVAL_COMMAND, is_second_copy
from kobesim_sched.workflow.velocities.sources import place_of

# A pipeline's folder may hold the survey, whose own files are not velocities.
_SURVEYS_OWN = {"ledger.db-journal", "queues", "pages", "cache", "backups"}


def series_by_place(
    folder: Path, survey_folder: Path, ignore: Sequence[str]
) -> dict[str, FoundSeries]:
    """Every series in a folder, at any depth, by its place as the ledger writes it."""
    found = [FoundSeries(folder, (folder,))] if folder.is_file() else find_series(folder)
    found = [each for each in found if not is_ignored(each.path, folder, ignore)]
    places = {place_of(each.path, survey_folder): each for each in found}
    # A pattern may also be written for where a link leads, which is how messages name the file.
    return {
        place: each
        for place, each in places.items()
        if place.partition("/")[0] not in _SURVEYS_OWN
        and not is_ignored(survey_folder / place, folder, ignore)
    }


def is_ignored(path: Path, folder: Path, patterns: Sequence[str]) -> bool:
    """Whether a pattern fits the end of the file's path, or of a folder's from `folder` down."""
    path, folder = path.absolute(), folder.absolute()
    parts = [each for each in (path, *path.parents) if each.is_relative_to(folder)] or [path]
    return any(each.match(pattern) for pattern in patterns for each in parts)


def files_to_import(
    paths: Iterable[Path], survey_folder: Path, ignore: Sequence[str]
) -> tuple[list[Path], set[str]]:
    """The files to read for these files and folders, and the places of those found in folders."""
    paths, files, in_folders = list(paths), [], set[str]()
    names_in = defaultdict[Path, set[str]](set)
    for path in paths:
        names_in[path.parent].add(path.name)
    runs = {path.parent for path in paths if path.name == SERVAL_COMMAND}
    # A shell's STAR/* names all the by-products of a run, and is meant as its folder.
    for path in dict.fromkeys(each.parent if each.parent in runs else each for each in paths):
        if not path.is_dir():
            if not is_second_copy(path.name, names_in[path.parent]):
                files.append(path)
            continue
        if not (found := series_by_place(path, survey_folder, ignore)):
            raise KobesimError(f"{path} holds no file of velocities; check the folder's name.")
        files += [each.path for place, each in found.items() if place not in in_folders]
        in_folders.update(found)
    return files, in_folders
