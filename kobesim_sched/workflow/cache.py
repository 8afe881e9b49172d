"""Analyses kept on disk, by everything that went into them. Any entry can be lost at any time.

Survey folders get passed around, so reading one must never run what it holds. An entry is JSON that
can name only the classes listed here, and its arrays are bare numbers.
"""

import base64
import dataclasses
import hashlib
import json
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging
from kobesim_sched.inference.learnt.elements import Anchor
from kobesim_sched.inference.learnt.noise import StarNoise
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.inference.learnt.spots import SpotGrid, Spots
from kobesim_sched.inference.model import Regressor
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals import assessment
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.signals.steps import Steps
from kobesim_sched.signals.zero_points import Offsets
from kobesim_sched.transits import Transit

_KEPT_FOR_S = 14 * 86_400
_SUFFIXES = {Assessment: ".analysis", Offsets: ".zero-points"}
_LIBRARIES = ("numpy", "scipy", "numba")

Kept = TypeVar("Kept", Assessment, Offsets)
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Anchor, Blend, Doubt, Predictor, Offsets, Regressor, Series, SpotGrid, Spots, Steps),
        *(Assessment, assessment.OpenSignal, assessment.Alias, assessment.Rival),
        *(assessment.Solution, assessment.Suspect, assessment.InTransit, assessment.Verdict),
        *(StarNoise, Transit),
    )
}
_NUMBERS = {"f": "<f8", "i": "<i8", "b": "?"}


@cache
def _code_digest() -> bytes:
    """A digest of the analysis's code and libraries, so that other code never reads its results."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    package = Path(__file__).parents[1]
    for part in ("inference", "signals"):
        for path in sorted((package / part).rglob("*.py")):
            digest.update(path.read_bytes())
    for name in ("transits.py", "wording.py"):
        digest.update((package / name).read_bytes())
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


def to_json(value: Assessment | Offsets) -> bytes:
    return json.dumps(value, default=_plain).encode()


def from_json(text: bytes, kind: type[Kept]) -> Kept:
    """Raises ValueError, TypeError or KeyError for anything that `to_json` did not write."""
    value = json.loads(text, object_hook=_rebuilt)
    if not isinstance(value, kind):
        raise TypeError(f"the text holds no {kind.__name__}")
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(value.astype(_NUMBERS[value.dtype.kind]).tobytes()).decode()
        return {"is": "array", "kind": value.dtype.kind, "shape": value.shape, "bytes": packed}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Priors):
        return {"is": "Priors", "json": value.model_dump_json()}
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {"is": type(value).__name__, **fields}


@lru_cache(maxsize=4)
def _priors_from(text: str) -> Priors:
    """Every star of a survey has the same."""
    return Priors.model_validate_json(text)


def _rebuilt(fields: dict[str, Any]) -> Any:
    name = fields.pop("is")
    if name == "array":
        # A bytearray makes it writable, like the arrays that the kernels were compiled for.
        raw = bytearray(base64.b64decode(fields["bytes"]))
        return np.frombuffer(raw, _NUMBERS[fields["kind"]]).reshape(fields["shape"])
    if name == "Priors":
        return _priors_from(fields["json"])
    if "kind" in fields:
        fields["kind"] = Kind(fields["kind"])
    values = {key: tuple(value) if type(value) is list else value for key, value in fields.items()}
    return _CLASSES[name](**values)
