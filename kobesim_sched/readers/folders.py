"""Finding the series of velocities in a pipeline's folders, from the names of the files alone."""

import os
import re
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.pipeline_names import (
    CONSORTIUM_RESULTS,
    LBL_CALIBRATION,
    LBL_FOLDER,
    SBART_FOLDERS,
    SBART_ITERATION,
    SBART_RESULT,
    SERVAL_BY_PRODUCT,
    SERVAL_COMMAND,
    SERVAL_COMPANIONS,
    SERVAL_RESULTS,
    is_second_copy,
    tag_and_ending,
)

# Both are far above a large survey's needs, and stop a search of a whole disk by mistake.
MAX_SERIES = 50_000
MAX_ENTRIES = 1_000_000

_CDS_README = "ReadMe"
_NOT_A_TABLE = re.compile(
    r"readme|licen[cs]e|makefile|lastcmd\.txt|cmdhistory\.txt|nohup\.out|thumbs\.db|log\..*|~\$.*"
    r"|.*~|#.*#|.*\.(?:png|jpe?g|gif|svg|pdf|e?ps|html?|md|rst|tex|docx?|log|py[co]?|ipynb|sh|json"
    r"|ya?ml|toml|ini|cfg|pkl|pickle|np[yz]|h5|hdf5|sqlite|db|zip|tar|tgz|tar\.gz|bak|tmp|temp"
    r"|part|partial|swp|lock)",
    re.IGNORECASE,
)
# A spectrum is named after the moment of its exposure, or after its kind.
_SPECTRUM = re.compile(
    r"(?:.*\d{4}-?\d\d-?\d\dT\d\d.*|(?:.*[._-])?(?:e2ds|s1d|s2d|ccf|blaze|tpl|template|spec"
    r"|spectrum|sci)(?:[._\d-].*)?)\.fits?(?:\.gz|\.fz)?",
    re.IGNORECASE,
)
_NAMED_AFTER_A_RUN = re.compile(r"(?P<tag>.+?)(?:\.[a-z_]\w*)?\.(?:dat\w*|fits|par)")
_BY_PRODUCT_FOLDERS = {
    "logs",
    "plots",
    "templates",
    "__pycache__",
    "__macosx",
    "lost+found",
}


@dataclass(frozen=True)
class FoundSeries:
    """One series of velocities, which may be spread over several files.

    Attributes:
        path: The file to give to `read_velocities`.
        files: Every file whose change can change what is read, with `path` first.
    """

    path: Path
    files: tuple[Path, ...]


def find_series(folder: Path) -> list[FoundSeries]:
    """List every series of velocities in a folder, at any depth.

    Pipelines' by-products, spectra, pictures and hidden files are passed over. Any other file is
    listed, and so is an inner folder that cannot be opened, so that reading it gives the reason.

    Args:
        folder: The folder to search. Links are followed, but no folder is searched twice.

    Returns:
        The series, in the order of their paths.

    Raises:
        KobesimError: The folder cannot be opened, or it holds too many files.
    """
    found: list[FoundSeries] = []
    for inner, names in _listings(Path(folder)):
        found += [FoundSeries(inner, (inner,))] if names is None else _series_in(inner, names)
        if len(found) > MAX_SERIES:
            raise _too_many(folder, f"{MAX_SERIES:,} tables")
    return sorted(_one_list_for_each_sbart_run(found), key=lambda series: series.path)


def _too_many(folder: Path, limit: str) -> KobesimError:
    return KobesimError(f"{folder} holds more than {limit}; name the folders of velocities in it.")


def _listings(top: Path) -> Iterator[tuple[Path, set[str] | None]]:
    """Each folder with the names of its files, or with None if it cannot be opened."""
    waiting, seen, entries_seen = deque([top]), set(), 0
    while waiting:
        folder = waiting.popleft()
        try:
            status = folder.stat()
            if (status.st_dev, status.st_ino) in seen:
                continue
            seen.add((status.st_dev, status.st_ino))
            with os.scandir(folder) as listing:
                entries = [entry for entry in listing if not entry.name.startswith(".")]
        except OSError as error:
            if folder == top:
                raise KobesimError(
                    f"{top}: this folder cannot be opened ({error.strerror}); check its name and "
                    "access."
                ) from None
            yield folder, None
            continue
        entries_seen += len(entries)
        if entries_seen > MAX_ENTRIES:
            raise _too_many(top, f"{MAX_ENTRIES:,} files")
        kinds = {entry.name: _kind(entry) for entry in entries}
        yield folder, {name for name, kind in kinds.items() if kind == "file"}
        inner = [name for name, kind in kinds.items() if kind in ("folder", "linked folder")]
        # Links wait until the end, so that a folder is found under its own name if it can be.
        for name in _worth_searching(folder, inner):
            (waiting.appendleft if kinds[name] == "folder" else waiting.append)(folder / name)


def _kind(entry: os.DirEntry[str]) -> str:
    """A broken link counts as a file, so that it is reported. A pipe would block its reader."""
    try:
        if entry.is_dir():
            return "linked folder" if entry.is_symlink() else "folder"
        return "file" if entry.is_file() or not Path(entry.path).exists() else "other"
    except OSError:
        return "file"


def _worth_searching(folder: Path, names: list[str]) -> list[str]:
    if folder.name in SBART_FOLDERS:
        return []
    if LBL_FOLDER in names and "lblrv" in names:
        return [LBL_FOLDER]  # the others hold spectra, masks and single lines
    superseded = sorted(filter(SBART_ITERATION.fullmatch, names), key=_numbers)[:-1]
    return sorted(n for n in names if n.lower() not in _BY_PRODUCT_FOLDERS and n not in superseded)


def _numbers(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]+", name)]


def _series_in(folder: Path, names: set[str]) -> list[FoundSeries]:
    runs: dict[str, dict[str, str]] = {}
    for name in sorted(names, reverse=True):
        if split := tag_and_ending(name, names):
            runs.setdefault(split[0], {})[split[1]] = name
    found = []
    for tag, results in runs.items():
        beside = [n for n in (*(tag + e for e in SERVAL_COMPANIONS), SERVAL_COMMAND) if n in names]
        for endings in (SERVAL_RESULTS, CONSORTIUM_RESULTS):
            if best := next((results[each] for each in endings if each in results), None):
                files = tuple(folder / name for name in dict.fromkeys([best, *beside]))
                found.append(FoundSeries(folder / best, files))
    described = (folder / _CDS_README,) if _CDS_README in names else ()
    for name in names:
        if not _is_passed_over(folder, name, names, runs):
            found.append(FoundSeries(folder / name, (folder / name, *described)))
    return found


def _is_passed_over(folder: Path, name: str, names: set[str], runs: Collection[str]) -> bool:
    if folder.name in SBART_FOLDERS:
        return not SBART_RESULT.fullmatch(name)
    if _NOT_A_TABLE.fullmatch(name) or _SPECTRUM.fullmatch(name) or LBL_CALIBRATION.fullmatch(name):
        return True
    if tag_and_ending(name, names) or is_second_copy(name, names):
        return True
    in_servals_folder = SERVAL_COMMAND in names
    if by_product := SERVAL_BY_PRODUCT.fullmatch(name.removesuffix(".gz")):
        return in_servals_folder or by_product["tag"] in runs or not by_product["common_word"]
    # The template, which is written before any velocity, and what other versions of SERVAL add.
    if not (other := _NAMED_AFTER_A_RUN.fullmatch(name)):
        return False
    tag = other["tag"]
    return f"{tag}.brv.dat" in names or (in_servals_folder and tag in (folder.name, *runs))


def _one_list_for_each_sbart_run(found: list[FoundSeries]) -> list[FoundSeries]:
    """S-BART writes each list twice, and leaves those of its earlier versions in place."""
    runs: dict[Path, list[FoundSeries]] = {}
    others = []
    for series in found:
        if series.path.parent.name in SBART_FOLDERS:
            runs.setdefault(series.path.parent.parent, []).append(series)
        else:
            others.append(series)

    def preference(series: FoundSeries) -> tuple[list[int], bool, str]:
        path = series.path
        return _numbers(path.name), path.parent.name == SBART_FOLDERS[0], path.name

    return others + [max(lists, key=preference) for lists in runs.values()]
