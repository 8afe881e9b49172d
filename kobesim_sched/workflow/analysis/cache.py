"""Analyses kept on disk, by everything that went into them. Any entry can be lost at any time."""

import hashlib
import io
import pickle
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

import kobesim_sched
from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging
from kobesim_sched.forecast.analysis import Analysis
from kobesim_sched.inference.series import Series

_KEPT_FOR_S = 14 * 86_400
_DIGEST_BYTES = 32
_NUMPY_PARTS = {"dtype", "ndarray", "scalar", "_reconstruct", "_frombuffer"}
_OUR_MODULES = ("kobesim_sched.inference.", "kobesim_sched.forecast.")


@cache
def _code_digest() -> bytes:
    """So that a new release never reads an older one's results."""
    digest, package = hashlib.sha256(np.__version__.encode()), Path(kobesim_sched.__file__).parent
    for part in ("inference", "signals", "forecast"):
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


class _OwnClassesOnly(pickle.Unpickler):
    """Survey folders get passed around, and an ordinary pickle can run anything."""

    def find_class(self, module: str, name: str) -> object:
        if module.split(".")[0] == "numpy" and name in _NUMPY_PARTS:
            return super().find_class(module, name)
        if module.startswith(_OUR_MODULES) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in the cache")


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Analysis | None:
        path = self.folder / f"{key}.analysis"
        try:
            stored = path.read_bytes()
            checksum, body = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(key.encode() + body).digest() != checksum:
                return None
            analysis = _OwnClassesOnly(io.BytesIO(body)).load()
        except Exception:
            return None
        with suppress(OSError):
            path.touch()
        return analysis

    def put(self, key: str, analysis: Analysis) -> None:
        """A cache that cannot be written only costs time."""
        body, path = pickle.dumps(analysis), self.folder / f"{key}.analysis"
        with suppress(KobesimError), staging(self.folder, path) as staged:
            self.folder.mkdir(exist_ok=True)
            staged.write_bytes(hashlib.sha256(key.encode() + body).digest() + body)
            staged.replace(path)

    def prune(self) -> None:
        with suppress(OSError):
            for path in self.folder.glob("*.analysis"):
                if path.stat().st_mtime < time.time() - _KEPT_FOR_S:
                    path.unlink()
