"""The series in a pipeline's folders, and which have changed. No table is read here."""

import glob
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import real_path
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.watching import Watched
from kobesim_sched.names import storable
from kobesim_sched.readers.folders import FoundSeries, find_series
from kobesim_sched.readers.pipeline_names import SERVAL_COMMAND, is_second_copy
from kobesim_sched.results import Result
from kobesim_sched.settings import DailySettings
from kobesim_sched.workflow.velocities.sources import place_of

# A pipeline's folder may hold the survey, whose own files are not velocities.
_SURVEYS_OWN = {"ledger.db-journal", "queues", "pages", "cache", "backups"}

# A larger file is hardly a series of velocities, and is known by its size and time instead.
_MOST_BYTES_HASHED = 2_000_000
_MOST_GONE_NAMED = 5
# A reader's refusal may name these, and `daily` has none of them.
_READING_FLAG = re.compile(
    r"(?<![\w-])--(?:(force-)?target|columns|rv-unit|time-offset|encoding|replace)\b"
)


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


class SetAside(Result):
    """A file in a pipeline's folder that `daily` could not import.

    Attributes:
        file: Its path, relative to the survey's folder if it is inside that.
        reason: What is wrong with it, and the remedy.
    """

    file: str
    reason: str


@dataclass(frozen=True)
class Sighting:
    """A series as it is now. A folder that cannot be searched counts as one, with its `problem`."""

    series: FoundSeries
    folder: str  # the place of the folder that was searched
    digest: str
    problem: str | None = None


def search(
    folders: Iterable[Path], survey_folder: Path, settings: DailySettings
) -> dict[str, Sighting]:
    """Every series in the folders, by its place."""
    seen: dict[str, Sighting] = {}
    for folder in folders:
        top = place_of(real_path(folder), survey_folder)
        try:
            found = series_by_place(folder, survey_folder, settings.ignore)
        except KobesimError as error:
            seen[top] = Sighting(FoundSeries(folder, ()), top, "", problem_of(error, folder))
            continue
        for place in found.keys() - seen.keys():
            seen[place] = Sighting(found[place], top, digest_of(found[place], settings))
    return dict(sorted(seen.items()))


def digest_of(series: FoundSeries, settings: DailySettings) -> str:
    """It changes with the contents of any of the files, and with the choice of pipeline.

    Times of change are not enough, since copying can keep them, and a rerun renews them all.
    """
    digest = hashlib.sha256(repr(settings.pipeline).encode())
    for path in series.files:
        try:
            status = path.stat()
            large = status.st_size > _MOST_BYTES_HASHED
            contents = str(status.st_mtime_ns).encode() if large else path.read_bytes()
            digest.update(ascii((path.name, status.st_size)).encode() + contents)
        except OSError as error:
            digest.update(ascii((path.name, error.errno)).encode())
    return digest.hexdigest()


def problem_of(error: Exception | str, path: Path) -> str:
    """A refusal on one line, without the name of the file that it is about."""
    text = " ".join(str(error).splitlines())
    if text.startswith((f"{path}: ", f"{path}, ")):
        text = text[len(f"{path}: ") :]
    elif text.startswith(f"{path} "):
        text = f"it {text.removeprefix(f'{path} ')}"
    return storable(text[:1].upper() + text[1:])


def files_set_aside(
    watched: Mapping[str, Watched], survey_folder: Path, settings: DailySettings
) -> list[SetAside]:
    """Those that have not been removed or ignored since."""
    files = []
    for place, each in watched.items():
        if each.problem is None:
            continue
        path, folder = survey_folder / place, survey_folder / each.folder
        if place == each.folder:
            files.append(SetAside(file=place, reason=each.problem))
        elif _is_there(path) and not is_ignored(path, folder, settings.ignore):
            inner = PurePosixPath(place)
            inner = inner.relative_to(each.folder) if inner.is_relative_to(each.folder) else inner
            pattern = json.dumps(glob.escape(str(inner)), ensure_ascii=False)
            remedy = f"To pass it over, add {pattern} to `ignore` under [daily] in survey.toml."
            if _READING_FLAG.search(each.problem):
                remedy = f"A flag for reading it is given to `rv import`. {remedy}"
            files.append(SetAside(file=place, reason=f"{each.problem} {remedy}"))
    return files


def series_that_are_gone(
    watched: Mapping[str, Watched],
    in_use: Collection[str],
    survey_folder: Path,
    settings: DailySettings,
) -> dict[str, str]:
    """A sentence on each series whose velocities are in use and whose file is gone, by its place;
    or one on its folder, if that has lost all its series or many. A moved one is not gone."""
    series = {place: each for place, each in watched.items() if place != each.folder}
    present = {place: each for place, each in series.items() if _is_there(survey_folder / place)}
    moved = {each.digest for each in present.values() if each.digest}
    by_folder = defaultdict(list)
    for place, each in series.items():
        if place in present or place not in in_use or each.digest in moved:
            continue
        if not is_ignored(survey_folder / place, survey_folder / each.folder, settings.ignore):
            by_folder[each.folder].append(place)
    gone = {}
    for folder, places in by_folder.items():
        if folder in watched and watched[folder].problem:
            continue  # it cannot be opened, and is set aside for that
        if not any(each.folder == folder for each in present.values()):
            gone[folder] = f"The folder {folder} is empty or gone, and it had {len(places)} series."
        elif len(places) > _MOST_GONE_NAMED:
            gone[folder] = f"{len(places)} series have gone from {folder}, such as {places[0]}."
        else:
            gone |= {place: f"The series {place} has gone from its folder." for place in places}
    return gone


def dismiss_series(journal: Journal, survey_folder: Path, path: str | Path) -> int:
    """Stop telling of the series at or under a path, as `Survey.dismiss` describes."""
    watched = watching.load_watched(journal.db)
    # A remedy gives the place as the ledger writes it, which holds in any working folder.
    for top in (storable(Path(path).as_posix()), place_of(Path(path), survey_folder)):
        own = [
            p
            for p, each in watched.items()
            if top == each.folder or PurePosixPath(p).is_relative_to(top)
        ]
        gone = [p for p in own if p != watched[p].folder and not _is_there(survey_folder / p)]
        aside = [p for p in own if watched[p].problem and p not in gone]
        if gone or aside:
            watching.forget_watched(journal.db, gone)
            watching.clear_problems(journal.db, aside)
            text = f"{len(gone) + len(aside)} series that are set aside or gone are dismissed."
            journal.write(EntryKind.EDIT, top, text)
            return len(gone) + len(aside)
    raise KobesimError(f"Nothing at {path} is set aside or gone; `status` lists what is.")


def _is_there(path: Path) -> bool:
    try:
        path.lstat()
    except OSError as error:
        # A name that is not Unicode is stored with escapes, and cannot be looked up.
        return not isinstance(error, FileNotFoundError) or "\\udc" in str(path)
    return True
