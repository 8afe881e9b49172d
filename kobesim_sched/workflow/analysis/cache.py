"""Analyses kept on disk, by everything that went into them. Any entry can be lost at any time."""

import hashlib
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.workflow.analysis.plain_data import from_json, to_json

_KEPT_FOR_S = 14 * 86_400
_LIBRARIES = ("numpy", "scipy", "numba")


@cache
def _code_digest() -> bytes:
    """A digest of the analysis's code and libraries, so that other code never reads its results."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    package = Path(__file__).parents[2]
    for part in ("inference", "signals"):
        for path in sorted((package / part).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def cache_key(all_series: list[Series], *options: object) -> str:
    digest = hashlib.sha256(_code_digest() + repr(options).encode())
    for series in all_series:
        digest.update(repr((len(series), series.instruments)).encode())
        for column in (series.bjd, series.rv, series.rv_err, series.instrument):
            digest.update(column.tobytes())
    return digest.hexdigest()[:40]


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


class Cache:
    """Each entry is a checksum, a line break and JSON."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Assessment | None:
        path = self.folder / f"{key}.analysis"
        try:
            checksum, _, body = path.read_bytes().partition(b"\n")
            if checksum != _checksum(key, body):
                return None
            analysis = from_json(body)
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None
        with suppress(OSError):
            path.touch()
        return analysis

    def put(self, key: str, analysis: Assessment) -> None:
        """A cache that cannot be written only costs time."""
        body, path = to_json(analysis), self.folder / f"{key}.analysis"
        with suppress(KobesimError), staging(self.folder, path) as staged:
            self.folder.mkdir(exist_ok=True)
            staged.write_bytes(_checksum(key, body) + b"\n" + body)
            staged.replace(path)

    def prune(self) -> None:
        with suppress(OSError):
            for path in self.folder.glob("*.analysis"):
                if path.stat().st_mtime < time.time() - _KEPT_FOR_S:
                    path.unlink()
