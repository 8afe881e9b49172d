"""Assessments and zero points as JSON and back.

Survey folders get passed around, so reading one must never run what it holds. The text can name
only the classes listed here, and its arrays are bare numbers.
"""

import base64
import dataclasses
import json
from typing import Any, TypeVar

import numpy as np

from kobesim_sched.inference.learnt.elements import Anchor
from kobesim_sched.inference.learnt.noise import StarNoise
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.inference.learnt.spots import SpotGrid, Spots
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.regressors import Regressor
from kobesim_sched.inference.series import Series
from kobesim_sched.signals import assessment
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.signals.steps import Steps
from kobesim_sched.signals.zero_points.epochs import Offsets
from kobesim_sched.transits import Transit

Kept = TypeVar("Kept", assessment.Assessment, Offsets)
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Anchor, Blend, Doubt, Predictor, Offsets, Regressor, Series, SpotGrid, Spots, Steps),
        *(assessment.Assessment, assessment.OpenSignal, assessment.Alias, assessment.Rival),
        *(assessment.Solution, assessment.Suspect, assessment.InTransit, assessment.Verdict),
        *(StarNoise, Transit),
    )
}
_NUMBERS = {"f": "<f8", "i": "<i8", "b": "?"}


def to_json(value: assessment.Assessment | Offsets) -> bytes:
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


def _rebuilt(fields: dict[str, Any]) -> Any:
    name = fields.pop("is")
    if name == "array":
        # A bytearray makes it writable, like the arrays that the kernels were compiled for.
        raw = bytearray(base64.b64decode(fields["bytes"]))
        return np.frombuffer(raw, _NUMBERS[fields["kind"]]).reshape(fields["shape"])
    if name == "Priors":
        return Priors.model_validate_json(fields["json"])
    if "kind" in fields:
        fields["kind"] = Kind(fields["kind"])
    values = {key: tuple(value) if type(value) is list else value for key, value in fields.items()}
    return _CLASSES[name](**values)
