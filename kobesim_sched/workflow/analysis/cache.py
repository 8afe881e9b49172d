"""Analyses kept on disk, by everything that went into them. Any entry can be lost at any time."""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.zero_points.epochs import Offsets
from kobesim_sched.workflow.analysis.plain_data import Kept, from_json, to_json

_KEPT_FOR_S = 14 * 86_400
_SUFFIXES = {Assessment: ".analysis", Offsets: ".zero-points"}
_LIBRARIES = ("numpy", "scipy", "numba")


@cache
def _code_digest() -> bytes:
    """A digest of the analysis's code and libraries, so that other code never reads its results."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    package = Path(__file__).parents[2]
    for part in ("inference", "signals"):
        for path in sorted((package / part).rglob("*.py")):
            digest.update(path.read_bytes())
    digest.update((package / "transits.py").read_bytes())
    return digest.digest()


def cache_key(arrays: Iterable[np.ndarray], *options: object) -> str:
    """The name of the result that today's code makes of these arrays and options."""
    digest = hashlib.sha256(_code_digest() + repr(options).encode())
    for array in arrays:
        digest.update(repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:40]


def columns_of(all_series: Iterable[Series]) -> Iterator[np.ndarray]:
    """Everything that these series hold, as arrays for `cache_key`."""
    for series in all_series:
        names = np.array(series.instruments, dtype=str)
        yield from (series.bjd, series.rv, series.rv_err, series.instrument, names)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


class Cache:
    """Each entry is a checksum, a line break and JSON."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str, kind: type[Kept]) -> Kept | None:
        path = self.folder / f"{key}{_SUFFIXES[kind]}"
        try:
            checksum, _, body = path.read_bytes().partition(b"\n")
            if checksum != _checksum(key, body):
                return None
            analysis = from_json(body, kind)
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None
        with suppress(OSError):
            path.touch()
        return analysis

    def put(self, key: str, analysis: Assessment | Offsets) -> None:
        """A cache that cannot be written only costs time."""
        body, path = to_json(analysis), self.folder / f"{key}{_SUFFIXES[type(analysis)]}"
        with suppress(KobesimError), staging(self.folder, path) as staged:
            self.folder.mkdir(exist_ok=True)
            staged.write_bytes(_checksum(key, body) + b"\n" + body)
            staged.replace(path)

    def prune(self) -> None:
        with suppress(OSError):
            for path in self.folder.iterdir():
                ours = path.suffix in _SUFFIXES.values()
                if ours and path.stat().st_mtime < time.time() - _KEPT_FOR_S:
                    path.unlink()
