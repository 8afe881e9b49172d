"""Looking through the pipeline's folders for what has changed, without reading any table."""

import glob
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.watching import Watched
from kobesim_sched.readers.folders import FoundSeries
from kobesim_sched.results import Result
from kobesim_sched.settings import DailySettings
from kobesim_sched.workflow.velocities.folders import is_ignored, series_by_place
from kobesim_sched.workflow.velocities.sources import place_of, storable

# A larger file is hardly a series of velocities, and is known by its size and time instead.
_MOST_BYTES_HASHED = 2_000_000
# A reader's refusal may name these, and `daily` has none of them.
_READING_FLAG = re.compile(
    r"(?<![\w-])--(?:(force-)?target|columns|rv-unit|time-offset|encoding|replace)\b"
)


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
        top = place_of(folder.resolve(), survey_folder)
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


def _is_there(path: Path) -> bool:
    try:
        path.lstat()
    except OSError as error:
        # A name that is not Unicode is stored with escapes, and cannot be looked up.
        return not isinstance(error, FileNotFoundError) or "\\udc" in str(path)
    return True
