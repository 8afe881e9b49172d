"""The observer's log, as the night's page saves it and `--log` reads it."""

import hashlib
import json
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from kobesim_sched.errors import KobesimError
from kobesim_sched.queue import Queue, Tick

LOG_FORMAT, OLD_LOG_FORMAT = "kobesim-sched night log 2", "kobesim-sched night log 1"
MOST_BYTES = 1_000_000  # a night of 500 visits takes a fifth of this
_REMEDY = "Save the log again from the night's page, or close the night with --weather."


class NightLog(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: str
    survey: str
    night: date
    revision: int | None
    queue: str  # the `fingerprint` of the queue that the page showed
    visits: list[Tick]  # the exposures that stand
    other_ticks: list[Tick] = []  # the stars that are given up, and whatever was undone
    hours_lost: Annotated[float, Field(ge=0, le=24)] | None
    cause: str | None

    @property
    def ticks(self) -> list[Tick]:
        return [*self.visits, *self.other_ticks]


def fingerprint(queue: Queue) -> str:
    """Tells a queue from those of another survey, even one with the same name."""
    visits = [(visit.target, visit.start.timestamp()) for visit in queue.queue]
    facts = [queue.survey, str(queue.night), queue.revision, visits, queue.done]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:12]


def read_log(path: Path) -> NightLog:
    """Read a log, or raise a KobesimError that says what is wrong with it."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise KobesimError(f"Cannot read {path}: {error.strerror}. Check its name.") from error
    if len(content) > MOST_BYTES:
        raise KobesimError(f"{path} is over 1 MB, so it is not a night's log. {_REMEDY}")
    try:
        try:
            document = json.loads(content)
        except UnicodeDecodeError:  # an editor on Windows has saved it again
            document = json.loads(content.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise KobesimError(
            f"{path} is not a night's log, or is damaged{where}. {_REMEDY}"
        ) from None
    if not isinstance(document, dict) or document.get("format") not in (LOG_FORMAT, OLD_LOG_FORMAT):
        raise KobesimError(f"{path} is not a night's log that this version can read. {_REMEDY}")
    if isinstance(visits := document.get("visits"), list):
        document["visits"] = [_with_id(visit, document.get("revision")) for visit in visits]
    try:
        log = NightLog.model_validate_json(json.dumps(document))
    except ValidationError as error:
        first = error.errors()[0]
        where = " ".join(str(p + 1 if isinstance(p, int) else p) for p in first["loc"])
        raise KobesimError(f"{path} is damaged ({where}: {first['msg']}). {_REMEDY}") from None
    owners: dict[str, str] = {}
    for tick in log.ticks:
        if owners.setdefault(tick.id, tick.target) != tick.target:
            raise KobesimError(
                f'{path}: two stars have the id {tick.id!r}; delete the copy\'s "id".'
            )
    return log


def _with_id(visit: Any, revision: object) -> Any:
    """A visit of an old log, or one that a person has typed in, has no id. It gets the one that
    the page would give it, so that it can be undone there."""
    if not isinstance(visit, dict) or "id" in visit:
        return visit
    name = f"{visit.get('target')} {visit.get('visit', 1)} {visit.get('time') or 'untimed'}"
    return {"id": name, "revision": revision} | visit
